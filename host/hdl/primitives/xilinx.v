// Xilinx primitives that Yosys has no model of, from their descriptions in UG953. None has any delay.

module BUFGCE (input I, input CE, output O);
  reg enabled = 1'b0;
  always @(negedge I) enabled <= CE;
  assign O = I & enabled;
endmodule

module BUFH (input I, output O);
  assign O = I;
endmodule

module IBUFDS (input I, input IB, output O);
  parameter DIFF_TERM = "FALSE", IBUF_LOW_PWR = "TRUE", IOSTANDARD = "DEFAULT";
  assign O = I;
endmodule

module FD (input C, input D, output reg Q);
  parameter [0:0] INIT = 1'b0;
  initial Q = INIT;
  always @(posedge C) Q <= D;
endmodule

module FDE (input C, input CE, input D, output reg Q);
  parameter [0:0] INIT = 1'b0;
  initial Q = INIT;
  always @(posedge C) if (CE) Q <= D;
endmodule

module FDR (input C, input R, input D, output reg Q);
  parameter [0:0] INIT = 1'b0;
  initial Q = INIT;
  always @(posedge C) Q <= R ? 1'b0 : D;
endmodule

module FDC (input C, input CLR, input D, output reg Q);
  parameter [0:0] INIT = 1'b0;
  initial Q = INIT;
  always @(posedge C or posedge CLR) Q <= CLR ? 1'b0 : D;
endmodule
