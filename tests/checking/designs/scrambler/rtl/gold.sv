`include "taps.svh"
module gold (input logic clk, load, advance, input logic [30:0] seed, output logic value);
  logic [30:0] x1, x2;
  assign value = x1[0] ^ x2[0];
  always_ff @(posedge clk)
    if (load) {x1, x2} <= {31'd1, seed};
    else if (advance) {x1, x2} <= {gold_pkg::step(x1, `X1_TAPS), gold_pkg::step(x2, `X2_TAPS)};
endmodule
