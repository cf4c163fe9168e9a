import { z } from 'zod';
import { cached } from '../../support/collections.ts';
import { fail, positionAt, type Source } from '../../support/diagnostics.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { builtInCell } from './built-in-cells.ts';
import { flatten, type Item, LOCAL, type Module, type ModulePort, type ReadOptions } from './hierarchy.ts';

const bits = z.array(z.union([z.number(), z.enum(['0', '1', 'x', 'z'])]));
const signal = z.object({
  bits,
  offset: z.number().default(0),
  upto: z.number().default(0),
  hide_name: z.number().default(0),
});
const moduleSchema = z.object({
  attributes: z.record(z.string(), z.unknown()).default({}),
  ports: z.record(z.string(), signal.extend({ direction: z.enum(['input', 'output', 'inout']) })).default({}),
  cells: z
    .record(z.string(), z.object({ type: z.string(), connections: z.record(z.string(), bits) }))
    .default({}),
  netnames: z.record(z.string(), signal).default({}),
});
const fileSchema = z.object({ modules: z.record(z.string(), moduleSchema) });

const CONSTANTS = { 0: LOCAL.zero, 1: LOCAL.one, x: LOCAL.unknown, z: LOCAL.open };
const NOTES = ['$scopeinfo', '$print', '$check'];

/** Reads what Yosys's `write_json` writes. Throws `NeedsSynthesis` for word-level cells. */
export function readYosysJson(source: Source, options: ReadOptions = {}): Netlist {
  const parsed = fileSchema.safeParse(parseJson(source));
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    const offset = path.reduce(
      (from: number, key) => Math.max(from, source.text.indexOf(JSON.stringify(String(key)), from)),
      0,
    );
    fail(
      `${path.join('.') || 'the file'} is not as Yosys writes it: ${message}`,
      'Write the file with write_json.',
      positionAt(source, offset),
    );
  }
  const entries = Object.entries(parsed.data.modules);
  const top = options.top ?? entries.find(([, { attributes }]) => Number(attributes.top))?.[0];
  return flatten(
    source,
    entries.map(([name, body]) => moduleOf(source, name, body)),
    { ...options, top },
  );
}

function parseJson(source: Source): unknown {
  try {
    return JSON.parse(source.text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const offset = Number(
      /position (\d+)/.exec(message)?.[1] ?? (message.includes('end of') ? source.text.length : 0),
    );
    return fail(
      message.replace(/ in JSON.*|, ".*/s, ''),
      'Mend the JSON, or check whether the file is cut off.',
      positionAt(source, offset),
    );
  }
}

function moduleOf({ text }: Source, name: string, body: z.output<typeof moduleSchema>): Module {
  const offset = Math.max(0, text.indexOf(`${JSON.stringify(name)}:`));
  const netNames: string[] = [];
  const items: Item[] = [];
  const numbers = new Map<number, number>();
  const netOf = (bit: z.output<typeof bits>[number], netName = `n${bit}`): number =>
    typeof bit === 'string' ? CONSTANTS[bit] : cached(numbers, bit, () => netNames.push(netName) - 1);
  const bitNames = (base: string, { bits: all, offset: low, upto }: z.output<typeof signal>): string[] =>
    all.map((_, bit) => (all.length === 1 ? base : `${base}[${low + (upto ? all.length - 1 - bit : bit)}]`));
  // Each port bit has a net of its own, so that it keeps its name where several are one signal.
  const ports = Object.entries(body.ports).map(([port, shape]): ModulePort => {
    const nets = bitNames(port, shape).map((bitName) => netNames.push(bitName) - 1);
    shape.bits.forEach((bit, index) => {
      if (typeof bit === 'number' && !numbers.has(bit)) numbers.set(bit, nets[index]);
      else if (bit !== 'z') items.push({ kind: 'join', a: nets[index], b: netOf(bit), offset });
    });
    return { name: port, direction: shape.direction, nets: nets.reverse() };
  });
  for (const [wire, shape] of Object.entries(body.netnames).filter(([, { hide_name }]) => !hide_name)) {
    bitNames(wire, shape).forEach((bitName, index) => netOf(shape.bits[index], bitName));
  }
  const cells = Object.entries(body.cells).filter(([, { type }]) => !NOTES.includes(type));
  for (const [cell, { type, connections }] of cells) {
    const bound = Object.entries(connections).map(([port, list]) => ({
      port,
      nets: list.map((bit) => netOf(bit)).reverse(),
    }));
    items.push({
      kind: 'instance',
      type,
      name: cell.startsWith('$') ? `cell${items.length}` : cell,
      connections: bound,
      offset,
    });
  }
  const coarse = cells.find(([, { type }]) => /^\$(?!_|paramod)/.test(type) && !builtInCell(type));
  const behaviour = coarse && { what: `the cell '${coarse[1].type}'`, offset };
  return {
    name,
    offset,
    ports,
    netNames,
    items,
    isBlackBox: Boolean(Number(body.attributes.blackbox)),
    behaviour,
  };
}
