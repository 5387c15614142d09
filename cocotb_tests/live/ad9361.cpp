// The core in an AD9361's DAC path, for ctypes: the processor's clock on one side, the converter's on the other.
#include <cstdint>

#include "Vtop.h"

namespace {
struct Model {
  VerilatedContext context;
  Vtop top{&context};
  // The core's cycles that are due before the converter's next edge. The fraction lets the clocks drift past each other.
  double due = 0;
  void tick(CData& clock) {
    clock = 1;
    top.eval();
    clock = 0;
    top.eval();
  }
};
}  // namespace

extern "C" {
Model* model_open() {
  Model* m = new Model;
  m->top.eval();
  return m;
}

void model_close(Model* m) {
  Verilated::threadContextp(&m->context);
  delete m;
}

// Run for `cycles` of the converter's clock, each as long as `ratio` of the core's. In each that has a strobe, one
// of `words` is offered as the stock design's, and replaced by what the DAC gets. One of `marks` is
// set too, to the amplifier's enable and the stamped ADC word. Returns the GPIO answer.
uint32_t model_run(Model* m, uint32_t command, double ratio, const bool* strobes, uint32_t cycles, uint32_t* words,
                   uint32_t* marks) {
  Vtop& t = m->top;
  t.next_command = command;
  for (uint32_t n = 0; n < cycles; n++) {
    for (m->due += ratio; m->due >= 1; m->due--) m->tick(t.aclk);
    t.dac_valid = strobes[n];
    if (strobes[n]) t.next_stock = *words;
    m->tick(t.l_clk);
    if (strobes[n]) *words++ = t.dac, *marks++ = t.adc | t.amplifier;
  }
  return t.answer;
}
}
