import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetlist } from '../../src/inputs/netlists.ts';
import { cached } from '../../support/collections.ts';
import { folderWith, icarus, OSU018, ROOT, runIn, sourceAt } from './tools.ts';
import { written } from './written-modules.ts';

const results = new Map();

export function chipSource(name) {
  return sourceAt(join(ROOT, 'test/fixtures/chip-cases', `${name}.v`));
}

/** Runs the flow on a fixture, once for each set of options. */
export function chip(name, options = {}) {
  return cached(results, JSON.stringify([name, options]), () => written(chipSource(name), options));
}

/** The text of the module `NAME_selftest` alone. */
export function wrapperOf(text) {
  return /^module \w+_selftest \([^]*?^endmodule/m.exec(text)[0];
}

/** The ports of `NAME_selftest`, as its text declares them. */
export function portsIn(text) {
  const [header] = wrapperOf(text).split(');');
  return [...header.matchAll(/(input|output) \w+ (?:signed )?(?:\[(\d+):0\] )?(\w+)/g)].map(
    ([, direction, high = 0, name]) => ({ name, isInput: direction === 'input', width: +high + 1 }),
  );
}

/** The registers of the test logic. */
export function testRegistersIn(text) {
  return [...wrapperOf(text).matchAll(/^ *(?:output )?reg (?:\[(\d+):0\] )?(\w+)/gm)].map(
    ([, high = 0, name]) => ({ name, width: +high + 1 }),
  );
}

/**
 * Runs steps on the instances `dut` and `twin` of a self-testing module, and gives what they print. The twin's `test` is
 * low. Each clock has its entry of `halves` as its half period, and runs while its bit of `runs` is high. `resetting`
 * gives every reset, and the data inputs are random while `shaking` is high. The design's outputs are `outputs` and
 * `twin_outputs`, and `tick` waits for falling edges of the first clock.
 */
export function play(text, steps, { halves = [50, 70, 110], quiet = /^$/, items = '', files = {} } = {}) {
  const [, top] = /module (\w+)/.exec(wrapperOf(text));
  const ports = portsIn(text).filter(({ name }) => !/^test(_done|_pass)?$/.test(name));
  const inputs = ports.filter(({ isInput }) => isInput);
  const outputs = ports.filter(({ isInput, name }) => !isInput && !quiet.test(name));
  const clocks = inputs.filter(({ name }) => /clk/.test(name));
  const resets = inputs.filter(({ name }) => /rst|reset/.test(name));
  const data = inputs.filter((port) => ![...clocks, ...resets].includes(port));
  const declared = (kind, prefix, { name, width }, value = '') =>
    `${kind} [${width - 1}:0] ${prefix}${name}${value};`;
  const instance = (name, prefix, rest) => {
    const pins = [...inputs, ...outputs].map(
      (own) => `.${own.name}(${own.isInput ? '' : prefix}${own.name})`,
    );
    const width = outputs.reduce((all, own) => all + own.width, 0);
    return `${outputs.map((own) => declared('wire', prefix, own)).join(' ')}
      wire [${width - 1}:0] ${prefix}outputs = {${outputs.map((own) => prefix + own.name)}};
      ${top} ${name} (${pins}, ${rest});`;
  };
  const shaken = data.filter(({ name }) => !quiet.test(name)).map(({ name }) => `${name} = $random;`);
  const bench = `module t;
    reg resetting = 1, test = 0, shaking = 1; reg [7:0] runs = -1; wire test_done, test_pass; integer i, n;
    ${[...clocks, ...data].map((port) => declared('reg', '', port, ' = 0')).join(' ')}
    ${clocks.map(({ name }, at) => `initial #${3 * at} forever #${halves[at]} if (runs[${at}]) ${name} = !${name};`).join(' ')}
    ${resets.map(({ name }) => `wire ${name} = resetting ^ ${+/_n$|resetn/.test(name)};`).join(' ')}
    always @(negedge ${clocks[0].name}) if (shaking) begin ${shaken.join(' ')} end
    ${instance('dut', '', '.test(test), .test_done(test_done), .test_pass(test_pass)')}
    ${instance('twin', 'twin_', ".test(1'b0)")}
    task tick(input integer count); begin repeat (count) @(negedge ${clocks[0].name}); #1; end endtask
    task reset; begin resetting = 1; #${4 * Math.max(...halves)} tick(1); resetting = 0; end endtask
    ${items}
    initial begin ${steps} $finish; end
  endmodule`;
  return icarus({ ...files, 'a.v': text, 't.v': bench }).replace(/\s*\S+ \$finish.*/, '');
}

/** Maps a self-testing module to the OSU cells. Gives a folder with `mapped.v`, `NAME.sdc` and the other files. */
export function mapped({ files, report }, flatten = '-flatten') {
  const folder = folderWith(files);
  const top = `${report.name}_selftest`;
  const script = [
    `read_verilog ${top}.v; synth ${flatten} -top ${top}; dfflibmap -liberty ${OSU018}.lib`,
    `techmap -map ${join(ROOT, 'test/fixtures/chip-cases/osu_latches.v')}; abc -liberty ${OSU018}.lib`,
    'opt_clean; write_verilog -noattr -noexpr -simple-lhs mapped.v',
  ];
  runIn(folder, 'yosys', '-q', '-p', script.join('; '));
  return folder;
}

export function mappedNetlist(folder) {
  return loadNetlist(sourceAt(join(folder, 'mapped.v')), { liberty: [sourceAt(`${OSU018}.lib`)] });
}

/** By each flip-flop cell of a mapped module: the wire that it drives, without an index. */
export function flipFlopsIn(folder) {
  const cells = readFileSync(join(folder, 'mapped.v'), 'utf8').matchAll(
    /^ *DFF\w+ (\S+)[^;]*\.Q\(\\?([\w.]+)/gm,
  );
  return new Map([...cells].map(([, cell, wire]) => [cell, wire]));
}
