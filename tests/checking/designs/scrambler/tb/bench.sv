module bench;
  lte_scrambler dut ();
endmodule
