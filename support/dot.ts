import { printable } from './diagnostics.ts';

export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** A DOT string that shows the text as it is. Only a line break keeps its meaning. */
export function quoted(text: string): string {
  const lines = text
    .split('\n')
    .map((line) => printable(line).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;'));
  return `"${lines.join('\\n')}"`;
}

export function attributeList(attributes: Attributes): string {
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${quoted(String(value))}`,
  );
  return pairs.length > 0 ? ` [${pairs.join(', ')}]` : '';
}

export function node(id: string, attributes: Attributes): string {
  return `${quoted(id)}${attributeList(attributes)};`;
}

export function edge(from: string, to: string, attributes: Attributes = {}): string {
  return `${quoted(from)} -> ${quoted(to)}${attributeList(attributes)};`;
}

export function subgraph(name: string, statements: readonly string[]): string[] {
  return [`subgraph ${quoted(name)} {`, ...statements.map((statement) => `  ${statement}`), '}'];
}

export function digraph(name: string, statements: readonly string[]): string {
  const font = { fontname: 'Helvetica', fontsize: 11 };
  const defaults = [
    `graph${attributeList(font)};`,
    `node${attributeList(font)};`,
    `edge${attributeList({ ...font, fontsize: 9, arrowsize: 0.6 })};`,
  ];
  return [
    `digraph ${quoted(name)} {`,
    ...[...defaults, ...statements].map((statement) => `  ${statement}`),
    '}',
    '',
  ].join('\n');
}

/** Laying out a graph with more edges than this takes too long. */
export const MAX_DRAWN_EDGES = 1200;

export function isDrawable(dot: string, maxEdges = MAX_DRAWN_EDGES): boolean {
  return dot.split('" -> "').length <= maxEdges;
}

let graphviz: ReturnType<typeof import('@viz-js/viz').instance> | undefined;

export async function renderSvg(dot: string): Promise<string> {
  graphviz ??= import('@viz-js/viz').then(({ instance }) => instance());
  return (await graphviz).renderString(dot, { format: 'svg' });
}
