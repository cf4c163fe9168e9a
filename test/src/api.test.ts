import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, runIn } from '../helpers/tools.ts';

it('exports only the documented names', async () => {
  const page = readFileSync(join(ROOT, 'docs/library.md'), 'utf8');
  const documented = [...page.matchAll(/^\| `(\w+)/gm)].map(([, name]) => name);
  expect(Object.keys(await import('../../dist/src/index.js')).sort()).toEqual(documented.sort());
});

it("runs the manual's example, whose two gradings agree", () => {
  const [, script] = /```js\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs/library.md'), 'utf8'));
  const printed = runIn(ROOT, process.execPath, '--input-type=module', '--eval', script);
  const [result, fromFlow, fromFiles] = printed.trim().split('\n');
  expect(result).toBe('12n');
  expect(Number(fromFlow)).toBeGreaterThan(50);
  expect(fromFiles).toBe(fromFlow);
});
