// It loads the handout's table.
module turbo (
    input wire clk, input wire rst,
    input wire i_bit, input wire i_last, input wire i_valid, output wire i_ready,
    output reg o_d0, output reg o_d1, output reg o_d2, output wire o_last, output wire o_valid, input wire o_ready
);
  localparam LOAD = 0, SETUP = 1, RUN = 2, TAIL = 3;
  reg [1:0] state;
  reg mem [0:2559];
  reg [11:0] K, k, pi, g;
  reg [2:0] a, b;  // {s3, s2, s1}
  reg [1:0] t;
  reg [35:0] sizes [0:131];
  initial $readmemh("qpp.hex", sizes);
  wire [7:0] row = K <= 512 ? K / 8 - 5 : K <= 1024 ? K / 16 + 27 : K <= 2048 ? K / 32 + 59 : K / 64 + 91;
  wire [11:0] f1 = sizes[row][35:24] == K ? sizes[row][23:12] : 0, f2 = sizes[row][11:0];
  function [2:0] nxt(input [2:0] s, input x); nxt = {s[1:0], x ^ s[1] ^ s[2]}; endfunction
  function par(input [2:0] s, input x); par = x ^ s[1] ^ s[0]; endfunction
  function [5:0] tail(input [2:0] s);
    tail = {s[0], s[0], s[1], s[0] ^ s[1], s[0] ^ s[2], s[1] ^ s[2]};
  endfunction
  wire [11:0] tails = {tail(b), tail(a)};
  assign i_ready = state == LOAD;
  assign o_valid = state == RUN || state == TAIL;
  assign o_last = state == TAIL && t == 3;
  always @* begin
    if (state == TAIL) {o_d2, o_d1, o_d0} = tails[3*t +: 3];
    else {o_d2, o_d1, o_d0} = {par(b, mem[pi]), par(a, mem[k]), mem[k]};
  end
  always @(posedge clk) begin
    if (rst) begin
      state <= LOAD; K <= 0;
    end else case (state)
      LOAD: if (i_valid) begin
        mem[K] <= i_bit; K <= K + 1;
        if (i_last) state <= SETUP;
      end
      SETUP: begin k <= 0; pi <= 0; g <= (f1 + f2) % K; a <= 0; b <= 0; t <= 0; state <= RUN; end
      RUN: if (o_ready) begin
        a <= nxt(a, mem[k]); b <= nxt(b, mem[pi]);
        k <= k + 1; pi <= ({1'b0, pi} + g) % K; g <= (g + 2 * f2) % K;
        if (k == K - 1) state <= TAIL;
      end
      TAIL: if (o_ready) begin
        t <= t + 1;
        if (t == 3) begin state <= LOAD; K <= 0; end
      end
    endcase
  end
endmodule
