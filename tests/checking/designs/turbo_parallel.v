// A whole block on one port. After `start`, its triples follow one in each cycle.
module turbo_parallel #(parameter K = 40, F1 = 3, F2 = 10) (
    input clk, input rst, input start, input [0:K-1] din, output reg sys, output reg par1, output reg par2, output reg out_valid
);
  reg [2:0] one, two;
  reg [0:11] tail;
  integer k;
  wire feed1 = din[k] ^ one[1] ^ one[2], feed2 = din[(F1 + F2 * k) % K * k % K] ^ two[1] ^ two[2];

  function [0:5] ending(input [2:0] s);
    ending = {s[1] ^ s[2], s[0] ^ s[2], s[0] ^ s[1], s[1], s[0], s[0]};
  endfunction

  always @* tail = {ending(one), ending(two)};
  always @(posedge clk) begin
    out_valid <= k < K + 4;
    if (k < K) begin
      {sys, par1, par2} <= {din[k], feed1 ^ one[0] ^ one[2], feed2 ^ two[0] ^ two[2]};
      {one, two} <= {one[1:0], feed1, two[1:0], feed2};
    end else if (k < K + 4) {sys, par1, par2} <= tail[3 * (k - K) +: 3];
    if (k < K + 4) k <= k + 1;
    if (start) {k, one, two} <= 0;
    if (rst) {k, out_valid} <= {K + 32'd4, 1'b0};
  end
endmodule
