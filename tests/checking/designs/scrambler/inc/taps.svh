`define X1_TAPS 31'h9
`define X2_TAPS 31'hF
