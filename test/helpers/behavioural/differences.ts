import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, icarus, runIn } from '../tools.ts';

const CYCLES = 300;
const LONGEST_TEST = 20_000;
const MOST_SHOWN = 5;

/**
 * Runs a source (a text, or `{ text }`) beside its `NAME_selftest` with test low, then one self-test, and then a fresh
 * copy of the source beside it again, with no further reset. Returns what went wrong, as lines. The module has `clk`,
 * and `rst` or `rst_n`. A bit that the source has as X is not compared.
 */
export function differencesUnderIcarus(source, top, writtenText) {
  const text = source.text ?? source;
  const bench = benchOf(top, portsOf(text, top), /edge rst/.test(text));
  const lines = icarus({ 'source.v': text, 'written.v': writtenText, 'bench.v': bench }).split('\n');
  return lines.at(-1) === 'finished' ? lines.slice(0, -1) : [...lines, 'the bench did not finish'];
}

/** The ports, as Icarus lists them in its compiled program. */
function portsOf(text, top) {
  const folder = folderWith({ 'source.v': text });
  runIn(folder, 'iverilog', '-g2005', '-s', top, '-o', 'program', 'source.v');
  const scopes = readFileSync(join(folder, 'program'), 'utf8').split('.scope ');
  const scope = scopes.find((own) => own.startsWith(`module, "${top}" "${top}"`));
  return Array.from(scope.matchAll(/\.port_info \d+ \/(\w+) (\d+) "(\w+)"/g), ([, kind, width, name]) => ({
    name,
    kind,
    width: +width,
  }));
}

function benchOf(top, ports, isAsync) {
  const data = ports.filter(({ name }) => !/^(clk|rst|rst_n)$/.test(name));
  const driven = data.filter(({ kind }) => kind !== 'OUTPUT');
  const outputs = data.filter(({ kind }) => kind !== 'INPUT');
  const copy = (module, side, more = '') => {
    const control = { clk: `${side}_clock`, rst: `${side}_reset`, rst_n: `!${side}_reset` };
    const pins = ports.map(
      ({ name, kind }) => `.${name}(${control[name] ?? `${kind === 'INPUT' ? 'in' : side}_${name}`})`,
    );
    const pulls = outputs.filter(({ kind }) => kind === 'INOUT');
    return `reg ${side}_clock = 0, ${side}_reset = 0;
  ${outputs.map(({ name, width }) => `wire [${width - 1}:0] ${side}_${name};`).join(' ')}
  ${pulls.map(({ name }) => `assign (weak0, weak1) ${side}_${name} = in_${name};`).join(' ')}
  ${module} ${side} (${pins}${more});`;
  };
  const draw = driven.map(
    ({ name, width }) => `in_${name} = {${Array(Math.ceil(width / 32)).fill('$random')}};`,
  );
  const compare = (side, { name, width }) => `
      for (i = 0; i < ${width}; i = i + 1) if (${side}_${name}[i] !== 1'bx) begin
        known = known + 1;
        if (${side}_${name}[i] !== twin_${name}[i]) begin
          wrong = wrong + 1;
          if (wrong <= ${MOST_SHOWN})
            $display("${side} the test, cycle %0d: ${name} is %b, not %b", cycle, twin_${name}, ${side}_${name});
        end
      end`;
  const beside = (side) => `known = 0;
    for (cycle = 0; cycle < ${CYCLES}; cycle = cycle + 1) begin
      draw;
      twin_reset = cycle > 40 && $random % 32 == 0;
      ${side}_reset = twin_reset;
      #1 ${outputs.map((port) => compare(side, port)).join('')}
      {twin_clock, ${side}_clock} = 3;
      #1 {twin_clock, ${side}_clock} = 0;
    end
    if (known == 0) $display("${side} the test, the source knows no output");`;
  return `module differences;
  ${driven.map(({ name, width }) => `reg [${width - 1}:0] in_${name};`).join(' ')}
  reg test = 0;
  wire done, pass;
  integer known, wrong = 0, cycle, i;
  ${copy(top, 'before')}
  ${copy(top, 'after')}
  ${copy(`${top}_selftest`, 'twin', ', .test(test), .test_done(done), .test_pass(pass)')}
  task draw; begin ${draw.join(' ')} end endtask
  task tick; begin draw; #1 twin_clock = 1; #1 twin_clock = 0; end endtask
  initial begin
    #1 {twin_reset, before_reset, after_reset} = 7;
    draw;
    repeat (2) begin #1 {twin_clock, before_clock} = 3; #1 {twin_clock, before_clock} = 0; end
    ${beside('before')}
    {test, twin_reset} = 3;
    repeat (2) tick;
    twin_reset = 0;
    for (cycle = 0; cycle < ${LONGEST_TEST} && done !== 1; cycle = cycle + 1) tick;
    if ({done, pass} !== 3) $display("the self-test ends with test_done %b and test_pass %b", done, pass);
    test = 0;
    #1 after_clock = ${+!isAsync};
    #1 after_clock = 0;
    ${beside('after')}
    $display("finished");
  end
endmodule
`;
}
