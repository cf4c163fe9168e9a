import { join } from 'node:path';
import { OVERSIZED } from './oversized.ts';
import { printTable, refusal, SCRATCH } from './run.ts';

export function benchRefusals(): void {
  const rows = OVERSIZED.map(({ what, file, command, message, write }) => {
    write(join(SCRATCH, file));
    const [name, ...flags] = command.split(' ');
    const { seconds, megabytes, stderr } = refusal(name, file, ...flags);
    if (!message.test(stderr)) throw new Error(`${what} is refused for another reason: ${stderr}`);
    return [what, seconds, Math.round(megabytes)];
  });
  printTable('Refusals', ['input', 's', 'MB'], rows);
}
