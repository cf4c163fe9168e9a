import type { Scanner } from '../scanner.ts';

const TIMING_CHECKS = ['$setuphold', '$recrem'];
const FIRST_DELAYED_ARGUMENT = 7;

/**
 * Passes over a `specify` block, after its keyword. Its timing checks may drive delayed copies of their two
 * signals, which a model's logic then reads: for each such copy, it gives the signal.
 */
export function delayedSignals(scanner: Scanner): Map<string, string> {
  const delayed = new Map<string, string>();
  while (!scanner.accept('endspecify')) {
    if (scanner.at('')) scanner.unexpected("'endspecify'");
    if (!TIMING_CHECKS.includes(scanner.next()) || !scanner.accept('(')) continue;
    const names = argumentNames(scanner);
    for (const [index, copy] of names.slice(FIRST_DELAYED_ARGUMENT).entries()) {
      if (copy && names[index]) delayed.set(copy, names[index]);
    }
  }
  return delayed;
}

/** The first name in each argument, or '' where there is none or it is a bit of a vector. */
function argumentNames(scanner: Scanner): string[] {
  const names: (string | undefined)[] = [undefined];
  for (let depth = 0; !scanner.at('') && (depth > 0 || !scanner.at(')'));) {
    const token = scanner.next();
    depth += +'(['.includes(token) - +')]'.includes(token);
    if (token === ',' && depth === 0) names.push(undefined);
    else if (/^[A-Za-z_\\]/.test(token) && !/^(pos|neg)?edge$/.test(token)) {
      names[names.length - 1] ??= scanner.at('[') ? '' : token.replace(/^\\/, '');
    }
  }
  return names.map((name) => name ?? '');
}
