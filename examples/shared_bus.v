// Two registers, an adder and the outside world share a 4-bit bus with pull-ups. Nothing inside keeps the four
// drivers apart, so a test has to.
module shared_bus (
    input clk, rst,
    input load_a, load_b, load_flags,
    input show_a, show_sum,
    inout [3:0] data,
    output carry, parity
);
  reg [3:0] a, b;
  reg overflowed, echo_b;
  wire [3:0] carries, sum;

  pullup (data[3]), (data[2]), (data[1]), (data[0]);
  assign data = show_a ? a : 4'bz;
  assign data = show_sum ? sum : 4'bz;
  assign data = echo_b & !rst ? b : 4'bz;

  assign carries[0] = a[0] & b[0];
  assign carries[3:1] = a[3:1] & b[3:1] | (a[3:1] ^ b[3:1]) & carries[2:0];
  assign sum = a ^ b ^ {carries[2:0], 1'b0};

  always @(posedge clk) begin
    a <= {4{!rst}} & (load_a ? data : a);
    b <= {4{!rst}} & (load_b ? data : b);
    overflowed <= !rst & (load_flags ? carries[3] : overflowed);
    echo_b <= !rst & load_flags & !echo_b;
  end

  assign carry = overflowed;
  assign parity = data[3] ^ data[2] ^ data[1] ^ data[0];
endmodule
