from narrowgate.golden.lut import paper_filter
from narrowgate.golden.study import Limits, PaperLut, Stimulus, recommend, score, wola

stimulus = Stimulus(tones=6, modulation="bpsk", subframes=5)
lut = PaperLut(taps=paper_filter(120), group_size=6, word_length=10)
print(lut.entries(stimulus), score(lut(stimulus)), score(wola(stimulus, ramp=12)))

design = recommend(Limits(mask_margin_db=3), allocations=("3@0",)).design
print(design.word_length)
