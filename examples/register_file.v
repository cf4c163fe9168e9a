// 16 words of 8 latches, with one write port and one read port, and neither reset nor scan.
module register_file (
    input write,
    input [3:0] write_address, read_address,
    input [7:0] data_in,
    output [7:0] data_out
);
  wire [3:0] w_high, w_low, r_high, r_low;

  decoder write_high (write_address[3:2], w_high), write_low (write_address[1:0], w_low);
  decoder read_high (read_address[3:2], r_high), read_low (read_address[1:0], r_low);

  wire [7:0] q0, q1, q2, q3, q4, q5, q6, q7, q8, q9, q10, q11, q12, q13, q14, q15;

  word w0 (write & w_high[0] & w_low[0], r_high[0] & r_low[0], data_in, q0);
  word w1 (write & w_high[0] & w_low[1], r_high[0] & r_low[1], data_in, q1);
  word w2 (write & w_high[0] & w_low[2], r_high[0] & r_low[2], data_in, q2);
  word w3 (write & w_high[0] & w_low[3], r_high[0] & r_low[3], data_in, q3);
  word w4 (write & w_high[1] & w_low[0], r_high[1] & r_low[0], data_in, q4);
  word w5 (write & w_high[1] & w_low[1], r_high[1] & r_low[1], data_in, q5);
  word w6 (write & w_high[1] & w_low[2], r_high[1] & r_low[2], data_in, q6);
  word w7 (write & w_high[1] & w_low[3], r_high[1] & r_low[3], data_in, q7);
  word w8 (write & w_high[2] & w_low[0], r_high[2] & r_low[0], data_in, q8);
  word w9 (write & w_high[2] & w_low[1], r_high[2] & r_low[1], data_in, q9);
  word w10 (write & w_high[2] & w_low[2], r_high[2] & r_low[2], data_in, q10);
  word w11 (write & w_high[2] & w_low[3], r_high[2] & r_low[3], data_in, q11);
  word w12 (write & w_high[3] & w_low[0], r_high[3] & r_low[0], data_in, q12);
  word w13 (write & w_high[3] & w_low[1], r_high[3] & r_low[1], data_in, q13);
  word w14 (write & w_high[3] & w_low[2], r_high[3] & r_low[2], data_in, q14);
  word w15 (write & w_high[3] & w_low[3], r_high[3] & r_low[3], data_in, q15);

  assign data_out = q0 | q1 | q2 | q3 | q4 | q5 | q6 | q7 | q8 | q9 | q10 | q11 | q12 | q13 | q14 | q15;
endmodule

module decoder (input [1:0] code, output [3:0] line);
  assign line = {code[1] & code[0], code[1] & !code[0], !code[1] & code[0], !code[1] & !code[0]};
endmodule

module word (input open, selected, input [7:0] d, output [7:0] q);
  reg [7:0] bits;
  always @* if (open) bits = d;
  assign q = bits & {8{selected}};
endmodule
