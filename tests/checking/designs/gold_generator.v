// A bare Gold sequence: nothing says when its output counts.
module gold_generator (input clk, input rst, input load, input [30:0] c_init, input en, output c);
  reg [30:0] x1, x2, one, two;
  integer n;
  assign c = x1[0] ^ x2[0];
  always @(posedge clk)
    if (rst) {x1, x2} <= 0;
    else if (load) begin
      {one, two} = {31'd1, c_init};
      for (n = 0; n < 1600; n = n + 1) {one, two} = {one[3] ^ one[0], one[30:1], ^two[3:0], two[30:1]};
      {x1, x2} <= {one, two};
    end else if (en) {x1, x2} <= {x1[3] ^ x1[0], x1[30:1], ^x2[3:0], x2[30:1]};
endmodule
