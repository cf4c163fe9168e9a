import { join } from 'node:path';
import { expect } from 'vitest';
import { flowOpened, openModule } from '../../src/flow/module-flow.ts';
import { sideBySide } from './modules.ts';
import { icarus, ROOT, sourceAt } from './tools.ts';

/** The options of a short test with a few test points of each kind. */
export const QUICK = {
  effort: 'low',
  testCycles: 100,
  controlPoints: 3,
  observe: 4,
  jobs: 1,
  simulate: false,
};

export function verilogCase(name) {
  return sourceAt(join(ROOT, 'test/fixtures/verilog-cases', name));
}

export function verilog(text, file = 'm.v') {
  return { file, text };
}

/** Runs the flow on a module. `text` is the module with its self-test, and `model` is the text of the sources. */
export async function written(sources, options = {}) {
  const warnings = [];
  const own = options.plan ? { jobs: 1, simulate: false } : QUICK;
  const warn = ({ message }) => warnings.push(message);
  const opened = await openModule([sources].flat(), { ...own, warn, ...options });
  const { report, files } = await flowOpened(opened);
  const text = files[`${report.name}_selftest.v`];
  return { report, files, text, warnings, module: opened.imported.design.module, model: textOf(sources) };
}

export function textOf(sources) {
  return [sources]
    .flat()
    .map(({ text }) => text)
    .join('\n');
}

/** Under Icarus, a text passes its testbench, and with test low does what its model does. */
export function expectLikeModel({ name, module, model, text, testbench }) {
  const files = { 'source.v': model, 'twin.v': text };
  expect(icarus({ ...files, 'tb.v': testbench })).toBe('PASS');
  // A pull-up drives an inout port from outside while it floats.
  const net = module.ports.some(({ direction }) => direction === 'inout') ? 'tri1' : 'wire';
  const bench = sideBySide(name, module).replace(/wire(?= \S+ ours, theirs)/, net);
  expect(icarus({ ...files, 'tb.v': bench })).toMatch(/^known \d{3,} wrong 0$/);
}

/** Expects of a flow's result that it has the given style, is proven, and is like its model. */
export function expectSound(result, style = 'edited') {
  const { report, files, warnings } = result;
  expect(report.style, warnings.join('\n')).toBe(style);
  expect(report.equivalence.proven).toBe(report.equivalence.bits);
  expectLikeModel({ ...result, name: report.name, testbench: files[`${report.name}_tb.v`] });
  return result;
}
