// A transform by its definition, in real numbers. It stores a symbol, and then sends the result.
module transform #(
    parameter N = 12, INPUTS = N, INVERSE = 0, REVERSED = 0, HALF_SHIFT = 0, PREFIX = 0, DIVISOR = 4
) (
    input clk, input rst,
    input signed [15:0] in_re, in_im, input in_valid, output in_ready,
    output reg signed [15:0] out_re, out_im, output reg out_valid, input out_ready
);
  localparam real TURN = 6.283185307179586;
  reg signed [15:0] re[0:INPUTS-1], im[0:INPUTS-1];
  integer stored, sent, symbol, k, n, place;
  real angle, sum_re, sum_im;
  wire [31:0] prefix = !PREFIX ? 0 : symbol == 0 ? 10 : 9;

  assign in_ready = stored < INPUTS;
  always @(posedge clk) begin
    if (in_valid && in_ready) begin
      {re[stored], im[stored]} <= {in_re, in_im};
      stored <= stored + 1;
    end
    if (out_ready) out_valid <= 0;
    if (!in_ready && (out_ready || !out_valid)) begin
      place = sent - prefix;
      if (REVERSED) for (n = 0; 1 << n < N; n = n + 1) place[n] = sent[$clog2(N) - 1 - n];
      sum_re = 0;
      sum_im = 0;
      for (n = 0; n < INPUTS; n = n + 1) begin
        k = INPUTS < N ? n - INPUTS / 2 : n;
        angle = (INVERSE ? TURN : -TURN) * (k + 0.5 * HALF_SHIFT) * place / N;
        sum_re = sum_re + re[n] * $cos(angle) - im[n] * $sin(angle);
        sum_im = sum_im + re[n] * $sin(angle) + im[n] * $cos(angle);
      end
      out_re <= sum_re / DIVISOR;
      out_im <= sum_im / DIVISOR;
      out_valid <= 1;
      sent <= sent + 1;
      if (sent == N + prefix - 1) {sent, stored, symbol} <= {64'd0, (symbol + 32'd1) % 32'd7};
    end
    if (rst) {stored, sent, symbol, out_valid} <= 0;
  end
endmodule
