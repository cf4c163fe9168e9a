import type { YosysBit } from '../../gates/formats/read-yosys-json.ts';
import { range } from '../../support/collections.ts';
import type { Design } from '../design/design.ts';
import type { Element } from '../design/elements.ts';
import { declaredIndex } from '../design/user-module.ts';
import { sourceOf, wire, type Wire } from '../design/wiring.ts';
import { plainName } from '../import/bypassed.ts';
import type { Probe } from '../selftest/plan.ts';
import { type Edits, Layer } from './edits.ts';
import { namesIn } from './expressions.ts';
import type { Model, PlacedSite } from './model.ts';
import type { Hierarchy, Variable } from './scopes.ts';
import type { Occurrence, Survey } from './survey.ts';

/** A signal of the model that the text can name. */
export interface Observable {
  readonly occurrence: Occurrence;
  /** An expression for one of its bits. */
  readonly text: (bit: number, edits: Edits) => string;
}

export interface Observables {
  /** The model, with a further element for each variable, under a name that no reader changes. */
  readonly design: Design;
  readonly probes: readonly Probe[];
  readonly bySignal: ReadonlyMap<string, Observable>;
}

/** An observation point may stand on a bit of a variable, or on a condition. A net counts under its first name. */
export function observablesOf({ imported, sites }: Model, hierarchy: Hierarchy, survey: Survey): Observables {
  const { design, nets, elaboration } = imported;
  const elements: Element[] = [...design.elements];
  const bySignal = new Map<string, Observable>();
  const probes: Probe[] = [];
  const wires = new Map<YosysBit | undefined, Wire>();
  const taken = new Set(design.outputs.flatMap(({ wiring }) => wiring));
  for (const [index, { name, inputs }] of elements.entries()) {
    if (inputs.length > 0)
      nets.get(name)?.forEach((net, bit) => typeof net === 'number' && wires.set(net, wire(index, bit)));
  }
  const occurrences = hierarchy.scopes
    .flatMap((scope) => survey.occurrencesOf(scope))
    .filter(({ isClosed }) => !isClosed);
  for (const occurrence of occurrences) {
    for (const variable of occurrence.scope.variables.values()) {
      const net = elaboration.body.netnames[occurrence.prefix + variable.name];
      const signal = `${plainName(occurrence.path + variable.name)}__wire`;
      if (!net || variable.unpacked.length > 0 || bySignal.has(signal)) continue;
      const wiring = net.bits.map((bit) => wires.get(bit) ?? 0);
      const fresh = range(wiring.length).filter(
        (bit) => wiring[bit] !== 0 && !taken.has(wiring[bit]) && taken.add(wiring[bit]),
      );
      if (fresh.length === 0) continue;
      const shape = { width: wiring.length, offset: net.offset, isAscending: !!net.upto };
      elements.push({
        kind: 'mux',
        name: signal,
        width: wiring.length,
        inputs: [wiring],
        partOf: elements[sourceOf(wiring[fresh[0]])].name,
      });
      probes.push(...fresh.map((bit) => ({ signal, bit })));
      bySignal.set(signal, { occurrence, text: (bit) => bitText(variable, bit, declaredIndex(shape, bit)) });
    }
  }
  for (const [index, { name: signal }] of design.elements.entries()) {
    const placed = sites.get(signal);
    if (!placed || !isCopyable(placed) || taken.has(elements[index].inputs[0][0])) continue;
    taken.add(elements[index].inputs[0][0]);
    probes.push({ signal, bit: 0 });
    bySignal.set(signal, {
      occurrence: placed.occurrence,
      text: (_, edits) => `|(${edits.textOf(placed.site.node, Layer.Operand)})`,
    });
  }
  return { design: { ...design, elements }, probes, bySignal };
}

function bitText({ name, packed, type, isSigned }: Variable, place: number, index: number): string {
  const own = /^[a-z_][\w$]*$/i.test(name) ? name : `\\${name} `;
  if (!type && packed.length === 0 && !isSigned) return own;
  if (!type && packed.length === 1) return `${own}[${index}]`;
  return `|((${own} >> ${place}) & 1'b1)`;
}

/** Whether a condition has the same value outside its block, which it has if no `=` in the block changes its operands. */
function isCopyable({ site: { sizing, node, scope, process } }: PlacedSite): boolean {
  const blocking = scope.drivers.filter(
    (own) => process && own.process === process && !own.node.is('nonblocking_assignment'),
  );
  const changed = new Set(blocking.flatMap(({ targets }) => targets.map(({ first }) => first.name)));
  return (
    sizing === 'truth' && !namesIn(node).some(({ name }) => changed.has(name) || process?.locals.has(name))
  );
}
