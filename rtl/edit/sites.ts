import { NamePool } from '../../support/names.ts';
import { unique } from '../../support/collections.ts';
import {
  hasZ,
  isReference,
  isWiring,
  namesIn,
  operatorOf,
  selectorsOf,
  withoutParentheses,
} from './expressions.ts';
import type { Sizing } from './marks.ts';
import type { Driver, Process, Scope } from './scopes.ts';
import type { Syntax } from './syntax.ts';

/** An expression that a control point may wrap: a condition, the expression of a `case`, an operand or a right-hand side. */
export interface Site {
  readonly scope: Scope;
  readonly process?: Process;
  readonly node: Syntax;
  readonly sizing: Sizing;
  /** It is made of the user's names, and is unique in its scope. No line number is in it. */
  readonly name: string;
}

const LOGICAL = ['&&', '||'];
const COMPARISONS = ['==', '!=', '<', '<=', '>', '>='];
const ARITHMETIC = ['+', '-', '*'];
/** With these, the low bits of a result depend on how wide it is computed. */
const WIDTH_SENSITIVE = ['>>', '>>>', '/', '%', '**'];
const NO_VECTORS = ['assignment_pattern', 'streaming_concatenation', 'string_literal', 'real_number'];
/** A loop repeats its text, an index must stay in range, and the rest is no logic. */
const CLOSED =
  /^(loop_statement|(constant_|bit_)?select|variable_lvalue|data_declaration|attribute_instance|delay_or_event_control|\w*assert\w*)$/;
const MOST_NAMES = 3;

/** Finds the sites of a scope, outside the `spared` nodes. */
export function sitesOf(scope: Scope, spared: ReadonlySet<Syntax>): Site[] {
  return new SiteFinder(scope, spared).sites;
}

class SiteFinder {
  private readonly scope: Scope;
  private readonly spared: ReadonlySet<Syntax>;
  /** By node; the words apart, as one may be a condition too. */
  private readonly found = new Map<Syntax, Site>();
  private readonly words = new Map<Syntax, Site>();
  private readonly names = new NamePool([]);
  private readonly drivers: ReadonlyMap<Syntax, Driver>;
  private process?: Process;

  constructor(scope: Scope, spared: ReadonlySet<Syntax>) {
    this.scope = scope;
    this.spared = spared;
    this.drivers = new Map(scope.drivers.map((driver) => [driver.node, driver]));
    for (const { node, process } of scope.drivers) if (!process) this.visit(node);
    for (this.process of scope.processes) this.visit(this.process.body);
  }

  get sites(): Site[] {
    return [...this.found.values(), ...this.words.values()];
  }

  private visit(node: Syntax): void {
    const isSystemCall = node.is('system_tf_call') && !/^\$(un)?signed\b/.test(node.text);
    if (this.spared.has(node) || isSystemCall || node.types.some((type) => CLOSED.test(type))) return;
    const operator = operatorOf(node) ?? '';
    const operands = [node.children[0], node.children.at(-1)!];
    if (node.is('cond_predicate') || COMPARISONS.includes(operator)) this.addCondition(node);
    if (node.is('conditional_expression')) this.addCondition(operands[0]);
    if (LOGICAL.includes(operator)) operands.forEach((operand) => this.addCondition(operand));
    if (node.is('case_expression') && this.isUnsignedWiring(node))
      this.add(node, 'self', `case__${wordsOf(node)}`);
    if ([...COMPARISONS, ...ARITHMETIC].includes(operator)) operands.forEach((operand) => this.addWord(operand));
    if (node.children[0]?.is('unary_operator')) this.addWord(operands[1]);
    for (const child of /^[/%]$/.test(operator) ? [operands[0]] : node.children) this.visit(child);
    if (this.drivers.has(node)) this.addValue(this.drivers.get(node)!);
  }

  private add(node: Syntax, sizing: Sizing, name: string): void {
    const { scope, process } = this;
    const resets =
      process && process.edges.length > 1 && namesIn(node).some((own) => process.edges.includes(own.name));
    const found = sizing === 'self' ? this.words : this.found;
    if (resets || found.has(node) || this.spared.has(node) || !scope.isDynamic(node, process)) return;
    found.set(node, { scope, process, node, sizing, name: this.names.claim(name) });
  }

  private addCondition(given: Syntax): void {
    const node = withoutParentheses(given);
    if (node.children[0]?.text === '!') return this.addCondition(node.children.at(-1)!);
    this.add(node, 'truth', `if__${wordsOf(node)}`);
    this.addWord(node);
  }

  /** A wide comparison or a long carry needs rare values, which only a point on its operand can give. */
  private addWord(given: Syntax): void {
    const node = withoutParentheses(given);
    const variable = isReference(node) ? this.scope.lookUp(node.first.name, this.process) : undefined;
    if (variable?.packed.length && !variable.isSigned && this.isVector(node)) this.add(node, 'self', `${variable.name}__operand`);
  }

  /** A plain wire has the sites of what drives it. */
  private addValue({ node, targets, value, process }: Driver): void {
    const isVector = targets.length > 0 && targets.every((target) => this.isVector(target));
    const isOpen = !hasZ(value) && !value.has(...NO_VECTORS) && !dependsOnWidth(value);
    const isPlain = /^<?=$/.test(node.children.find(({ text }) => text.endsWith('='))?.text ?? '');
    if (isVector && isOpen && isPlain && (process || !isWiring(value))) {
      this.add(withoutParentheses(value), 'context', `${targets[0].first.name}__value`);
    }
  }

  private isVector(reference: Syntax): boolean {
    const variable = this.scope.lookUp(reference.first.name, this.process);
    const selectors = selectorsOf(reference).slice(0, variable?.unpacked.length);
    return (
      !!variable &&
      !variable.type &&
      selectors.filter(({ kind }) => kind === 'index').length === variable.unpacked.length
    );
  }

  private isUnsignedWiring(node: Syntax): boolean {
    const isSigned =
      isReference(withoutParentheses(node)) &&
      this.scope.lookUp(namesIn(node)[0].name, this.process)?.isSigned;
    return isWiring(node) && !isSigned;
  }
}

/** Whether an expression changes if it is computed a bit wider. Parts that size themselves do not count. */
function dependsOnWidth(given: Syntax): boolean {
  const node = withoutParentheses(given);
  const operator = operatorOf(node) ?? '';
  if (WIDTH_SENSITIVE.includes(operator)) return true;
  if (COMPARISONS.includes(operator) || LOGICAL.includes(operator) || node.is('primary')) return false;
  return node.children.some(dependsOnWidth);
}

function wordsOf(node: Syntax): string {
  return unique(namesIn(node).map(({ name }) => name))
    .slice(0, MOST_NAMES)
    .join('_');
}
