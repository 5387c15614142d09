// What the general shell needs beside axi.cpp, to which this is appended.

extern "C" {
// The shell is always ready for a word.
void model_feed(Model* m, const uint32_t* words, uint32_t count) {
  Vtop& t = m->top;
  t.s_axis_tvalid = 1;
  for (uint32_t n = 0; n < count; n++) {
    t.s_axis_tdata = words[n];
    t.s_axis_tlast = n + 1 == count;
    m->tick();
  }
  t.s_axis_tvalid = 0;
}

// Run for up to `cycles`, until the shell has asked for the host for long enough to mean it.
void model_wait(Model* m, uint32_t cycles) {
  for (int asking = 0; cycles-- && asking < 8; asking = m->top.irq ? asking + 1 : 0) m->tick();
}
}
