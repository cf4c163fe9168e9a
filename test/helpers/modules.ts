import { identifier } from '../../gates/formats/verilog-syntax.ts';

/**
 * A testbench that gives a module and its self-testing twin the same random inputs, and prints how many output bits
 * the source knew, and in how many the twin differed. With `testCycles`, the twin first runs its test for so long,
 * while the source stands still and is then reset.
 */
export function sideBySide(name, { ports, clock, reset }, { cycles = 400, testCycles = 0 } = {}) {
  const data = ports.filter(
    (port) => port.direction === 'input' && ![clock.name, reset.name].includes(port.name),
  );
  const outputs = ports.filter(({ direction }) => direction !== 'input');
  const width = outputs.reduce((all, port) => all + port.width, 0);
  const connections = (side, own) => {
    let low = 0;
    return own.map((port) => {
      const place = outputs.includes(port) && `${side}[${(low += port.width) - 1}:${low - port.width}]`;
      const control = {
        [clock.name]: `${clock.isFalling ? '!' : ''}${side}_clock`,
        [reset.name]: `${reset.isActiveLow ? '!' : ''}${side}_reset`,
      };
      return `.${identifier(port.name)}(${place || control[port.name] || `in${data.indexOf(port)}`})`;
    });
  };
  const own = ports.filter(
    (port) => ![clock, reset].some((added) => added.isAdded && added.name === port.name),
  );
  const draw = data
    .map((port, i) => `in${i} = {${Array(Math.ceil(port.width / 32)).fill('$random')}};`)
    .join(' ');
  const test = `
    test = 1; ours_reset = 1; ${draw} tick_ours; tick_ours; ours_reset = 0;
    repeat (${testCycles}) begin ${draw} tick_ours; end
    $display("verdict %b%b", test_done, test_pass);
    test = 0;
    if (!test_done) repeat (${1 + +reset.isAsync}) tick_ours;
    ${data.map((_, i) => `in${i} = 'bx;`).join(' ')}
    theirs_reset = 1; #1 theirs_clock = ${+!reset.isAdded}; #1 theirs_clock = 0; theirs_reset = 0;`;
  return `module side_by_side;
  reg ours_clock = 0, theirs_clock = 0, ours_reset = 0, theirs_reset = 0, test = 0;
  ${data.map((port, i) => `reg [${port.width - 1}:0] in${i};`).join(' ')}
  wire [${width - 1}:0] ours, theirs;
  wire test_done, test_pass;
  integer known = 0, wrong = 0, cycle, i;
  ${name} source (${connections('theirs', own)});
  ${name}_selftest twin (${connections('ours', ports)}, .test(test), .test_done(test_done), .test_pass(test_pass));
  task tick_ours; begin #1 ours_clock = 1; #1 ours_clock = 0; end endtask
  initial begin
    #1 ${testCycles > 0 ? test : ''}
    for (cycle = 0; cycle < ${cycles}; cycle = cycle + 1) begin
      ${draw}
      ours_reset = ${testCycles > 0 ? '' : 'cycle < 2 || '}cycle > 20 && $random % 32 == 0;
      theirs_reset = ours_reset;
      #1 for (i = 0; i < ${width}; i = i + 1) if (theirs[i] !== 1'bx && cycle >= ${testCycles > 0 ? 0 : 1}) begin
        known = known + 1;
        wrong = wrong + (ours[i] !== theirs[i]);
      end
      {ours_clock, theirs_clock} = 3;
      #1 {ours_clock, theirs_clock} = 0;
    end
    $display("known %0d wrong %0d", known, wrong);
  end
endmodule
`;
}
