import { range } from '../../support/collections.ts';

// Testbenches for the tests that run in the field. They share no code with Kensa's own models of faults and of slices.

/** Each acts on the word `a` of the victim, given its value `was` and that of the word `b` before the last edge. */
const INJECTIONS = {
  stuck: 'a[bit] = value;',
  transition: 'if (was[bit] == value) a[bit] = value;',
  inverting: 'if (was_b[other_bit] != trigger && b[other_bit] == trigger) a[bit] = !a[bit];',
  setting: 'if (was_b[other_bit] != trigger && b[other_bit] == trigger) a[bit] = value;',
  state: 'if (b[other_bit] == trigger) a[bit] = value;',
  'no word': 'a = {WIDTH{value}};',
  'shared word': 'if (a != was) b = a; else a = b;',
};

/** Returns random faults of every kind. With `withinWords`, every second coupling fault lies within one word. */
export function randomRamFaults(random, { width, depth }, count, withinWords = true) {
  const kinds = Object.keys(INJECTIONS);
  const another = (own, size) => (own + 1 + random.below(size - 1)) % size;
  return range(count).map((index) => {
    const kind = kinds[index % kinds.length];
    const [address, bit] = [random.below(depth), random.below(width)];
    const isWithin = withinWords && /inverting|setting|state/.test(kind) && random.chance(0.5);
    const other = isWithin ? [address, another(bit, width)] : [another(address, depth), random.below(width)];
    return [kinds.indexOf(kind), address, bit, ...other, random.below(2), random.below(2)];
  });
}

/**
 * Runs the test from unknown contents, then from random ones, and then with each fault in the array `cells`. It prints the
 * verdicts of the first two runs, whether the second kept the contents, and how many of the others failed.
 */
export function faultyRamBench({ name, cycles }, { cells, width, depth, reset = 'rst', ports = '' }, faults) {
  const cases = Object.values(INJECTIONS).map((code, kind) => `${kind}: ${code}`);
  return `module bench;
    localparam WIDTH = ${width};
    reg clk = 0, rst = 1, test = 0, value, trigger, kept = 1;
    wire done, pass;
    integer kind = -1, address = 0, bit, other = 0, other_bit, word, waited, failed = 0;
    reg [WIDTH-1:0] a, b, was, was_b, contents [0:${depth - 1}];
    ${name}_selftest dut (.clk(clk), .${reset}(rst), .test(test), .test_done(done), .test_pass(pass)${ports});
    always #5 clk = !clk;
    always @(clk) if (kind >= 0) begin
      #1 a = ${cells}[address];
      b = ${cells}[other];
      case (kind) ${cases.join('\n')} endcase
      ${cells}[other] = b;
      ${cells}[address] = a;
      was = ${cells}[address];
      was_b = ${cells}[other];
    end
    task fill; for (word = 0; word < ${depth}; word = word + 1) begin
      contents[word] = {$random, $random};
      ${cells}[word] = contents[word];
    end endtask
    task run; begin
      {rst, test} = 3;
      repeat (2) @(negedge clk);
      rst = 0;
      for (waited = 0; done !== 1 && waited <= ${cycles}; waited = waited + 1) @(negedge clk);
    end endtask
    task with_fault(input integer k, v, vb, o, ob, x, t); begin
      kind = -1;
      #2 fill;
      {address, bit, other, other_bit, value, trigger} = {v, vb, o, ob, x[0], t[0]};
      {was, was_b, kind} = {contents[v], contents[o], k};
      run;
      if (done === 1 && pass === 0) failed = failed + 1;
    end endtask
    initial begin
      run;
      $write("unknown %b%b ", done, pass);
      #2 fill;
      run;
      for (word = 0; word < ${depth}; word = word + 1) if (${cells}[word] !== contents[word]) kept = 0;
      $write("random %b%b kept %b ", done, pass, kept);
      ${faults.map((fault) => `with_fault(${fault});`).join('\n')}
      $display("failed %0d", failed);
      $finish;
    end
  endmodule`;
}

/**
 * Makes calls at random times, while slices are asked for at random. It prints each result, which must hold until the next
 * call, and then the counts of the slices, of the calls that came during one, and of the rounds that passed and that failed.
 */
export function slicedCallsBench(name, inputs, vectors, { items = '', count }) {
  const ports = inputs.map((input) => `.${input.name}(${input.name})`);
  const call = (vector) =>
    `${inputs.map((input, index) => `${input.name} = 64'd${vector[index]};`).join(' ')} call;`;
  return `module bench;
    reg clk = 0, rst = 1, start = 0, slice_start = 0;
    wire done, slice_done, test_done, test_pass;
    integer slices = 0, during = 0, passed = 0, failed = 0, waited;
    reg [63:0] shown;
    ${inputs.map((input) => `reg [${input.width - 1}:0] ${input.name};`).join(' ')}
    ${name}_selftest dut (.clk(clk), .rst(rst), .start(start), .done(done), .test(1'b0), .test_done(test_done),
      .test_pass(test_pass), .slice_start(slice_start), .slice_done(slice_done), ${ports});
    always #5 clk = !clk;
    always @(negedge clk) slice_start <= !rst && {$random} % 90 == 0;
    always @(posedge clk) if (slice_done === 1) begin
      slices = slices + 1;
      if (slices % ${count} == 0 && {test_done, test_pass} === 2'b11) passed = passed + 1;
      else if (slices % ${count} == 0 || test_done !== 0) failed = failed + 1;
    end
    ${items}
    task call; begin
      start = 1;
      during = during + dut.is_slice_busy;
      @(negedge clk) start = 0;
      ${inputs.map((input) => `${input.name} = 'bx;`).join(' ')}
      for (waited = 0; done !== 1 && waited < 100000; waited = waited + 1) @(negedge clk);
      shown = dut.result;
      repeat ({$random} % 150) @(negedge clk) if (dut.result !== shown || done !== 0) shown = 'bx;
      $display("%0d", shown);
    end endtask
    initial begin
      repeat (2) @(negedge clk);
      rst = 0;
      repeat (600) @(negedge clk);
      ${vectors.map(call).join('\n')}
      $display("%0d %0d %0d %0d", slices, during, passed, failed);
      $finish;
    end
  endmodule`;
}

/** Returns tasks that write and read the APB port of `dut`, and the connections for that port. */
export function apbMaster(addressBits) {
  const items = `reg psel = 0, pwrite = 0; reg [${addressBits - 1}:0] paddr = 0; reg [31:0] pwdata = 0; wire [31:0] prdata;
    task put(input [31:0] place, word); begin
      {psel, pwrite, paddr, pwdata} = {2'b11, place[${addressBits - 1}:0], word};
      @(negedge clk) {psel, pwrite} = 0;
    end endtask
    task show(input [31:0] place); begin paddr = place; @(negedge clk) $write("%0d ", prdata); end endtask`;
  const ports =
    '.psel(psel), .penable(psel), .pwrite(pwrite), .paddr(paddr), .pwdata(pwdata), .prdata(prdata)';
  return { items, ports };
}
