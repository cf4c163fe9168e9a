// A small sensor subsystem: a serial receiver, a filter that is written in C, and a log of the filter's results.
module subsystem (
  input  wire        clk,
  input  wire        rst,
  input  wire        line,         // A serial line, with eight cycles a bit.
  input  wire [7:0]  log_address,
  output wire [15:0] log_word,
  output wire [15:0] level,
  output reg  [23:0] uptime        // It counts on through every test.
);
  wire [7:0] sample;
  wire       arrived, filtered;

  receiver rx (.clk(clk), .rst(rst), .line(line), .data(sample), .valid(arrived));
  smooth filter (.clk(clk), .rst(rst), .start(arrived), .sample(sample), .done(filtered), .result(level));
  logger log (.clk(clk), .rst(rst), .write(filtered), .value(level), .address(log_address), .word(log_word));

  always @(posedge clk)
    if (rst) uptime <= 24'd0;
    else uptime <= uptime + 24'd1;
endmodule

// Receives a start bit and eight data bits, the lowest first.
module receiver (
  input  wire       clk,
  input  wire       rst,
  input  wire       line,
  output reg  [7:0] data,
  output reg        valid
);
  reg       busy;
  reg [6:0] cycle;

  always @(posedge clk)
    if (rst) begin
      busy  <= 1'b0;
      cycle <= 7'd0;
      data  <= 8'd0;
      valid <= 1'b0;
    end else begin
      valid <= busy && cycle == 7'd75;
      busy  <= busy ? cycle != 7'd75 : !line;
      cycle <= busy ? cycle + 7'd1 : 7'd0;
      if (busy && cycle[2:0] == 3'd3 && cycle != 7'd75) data <= {line, data[7:1]};
    end
endmodule

// Keeps the last 200 values in a RAM.
module logger (
  input  wire        clk,
  input  wire        rst,
  input  wire        write,
  input  wire [15:0] value,
  input  wire [7:0]  address,
  output reg  [15:0] word
);
  reg [15:0] entries [0:199];
  reg [7:0]  next;

  always @(posedge clk) begin
    if (write) entries[next] <= value;
    word <= entries[address];
  end

  always @(posedge clk)
    if (rst) next <= 8'd0;
    else if (write) next <= next == 8'd199 ? 8'd0 : next + 8'd1;
endmodule
