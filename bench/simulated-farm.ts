import { setImmediate as nextTurn } from 'node:timers/promises';
import { decodeData, encodeMessage, hashOf } from '../support/data.ts';
import { type EncodedTask, encodeTask, TaskDecoder } from '../support/tasks/attachments.ts';
import type { BackEnd, Batch, Runner, TaskKind } from '../support/tasks/tasks.ts';
import { repeat, sum } from '../support/collections.ts';

/** Measured on a real farm, in seconds. */
export interface FarmCosts {
  /** The client's own time to open and close a batch, and to send a task and take its result. */
  readonly batch: number;
  readonly task: number;
  /** From sending an empty task to its result. */
  readonly roundTrip: number;
  /** For a byte of a context, an attachment or a result, to Redis and on from there. */
  readonly byte: number;
  /** For a byte of a task, which goes through the queue: the client's own time, and from sending to arrival. */
  readonly taskByte: number;
  readonly taskByteTrip: number;
}

/** What a worker's step gave, and how long it took. */
interface Measured<Value> {
  readonly value: Value;
  readonly seconds: number;
}

/** Results by the hash of their context and input, so that a task is timed once for all numbers of workers. */
export type Recording = Map<string, Measured<string>>;

/**
 * A farm on a simulated clock. The client's code really runs, and its time counts as it passes. Each task really runs
 * too, with its encoding and its checks, but its time counts on the simulated worker that is free first.
 */
export class SimulatedFarm {
  /** The simulated seconds in which a batch was open. */
  inBatches = 0;
  private readonly costs: FarmCosts;
  private readonly recording: Recording;
  private readonly freeAt: number[];
  private readonly arrivals: { at: number; deliver(): void }[] = [];
  /** The simulated time less the real one. */
  private offset = 0;
  /** Tasks run one at a time, while the client waits. */
  private readonly unserved: (() => Promise<void>)[] = [];

  constructor(workers: number, costs: FarmCosts, recording: Recording) {
    this.costs = costs;
    this.recording = recording;
    this.freeAt = repeat(0, workers);
  }

  /** The simulated seconds that a job takes. */
  async time(job: (backEnd: BackEnd) => Promise<unknown>): Promise<number> {
    this.offset = -performance.now() / 1000;
    let isOver = false;
    const ended = job((kind, context) => this.open(kind, context)).finally(() => (isOver = true));
    for (await nextTurn(); !isOver; await nextTurn()) {
      const idleAt = this.now;
      for (const serve of this.unserved.splice(0)) await serve();
      const next = this.arrivals.sort((a, b) => b.at - a.at).pop();
      this.offset += Math.max(idleAt, next?.at ?? 0) - this.now;
      next?.deliver();
    }
    await ended;
    return this.now;
  }

  private get now(): number {
    return performance.now() / 1000 + this.offset;
  }

  private async open<Context, Input, Output>(
    kind: TaskKind<Context, Input, Output>,
    context: Context,
  ): Promise<Batch<Input, Output>> {
    const { costs, freeAt, recording } = this;
    const openedAt = this.now;
    const schemas = await kind.schemas!();
    const text = encodeMessage(context);
    const hash = hashOf(kind.name + text);
    const [inputs, outputs] = [schemas.input(context), schemas.output(context)];
    const hasContext = new Set<number>();
    const decoder = new TaskDecoder();
    /** The attachments of the last task of each worker, and of the client. */
    const held = new Map<number | 'client', EncodedTask['attachments']>();
    const newBytes = (holder: number | 'client', { attachments }: EncodedTask): number => {
      const lacking = [...attachments].filter(([name]) => !held.get(holder)?.has(name));
      held.set(holder, attachments);
      return sum(lacking.map(([, bytes]) => bytes.length));
    };
    let opened: Measured<Runner<Input, Output>> | undefined;
    this.offset += costs.batch + costs.byte * text.length;
    const serve = async (input: EncodedTask, sentAt: number): Promise<{ at: number; output: string }> => {
      const { value: runner, seconds: opening } = (opened ??= await measured(() =>
        kind.open(schemas.context.parse(decodeData(text))),
      ));
      const key = hash + hashOf(input.text);
      const decoded = (): Promise<unknown> =>
        decoder.decode(input.text, [...input.attachments.keys()], async (name) =>
          input.attachments.get(name)!,
        );
      const { value: output, seconds } =
        recording.get(key) ??
        (await measured(async () => encodeMessage(await runner(inputs.parse(await decoded())))));
      recording.set(key, { value: output, seconds });
      const worker = freeAt.indexOf(Math.min(...freeAt));
      const start =
        Math.max(sentAt, freeAt[worker]) + (hasContext.has(worker) ? 0 : opening + costs.byte * text.length);
      hasContext.add(worker);
      const transfer =
        costs.taskByteTrip * input.text.length + costs.byte * (newBytes(worker, input) + output.length);
      freeAt[worker] = start + costs.roundTrip + transfer + seconds;
      return { at: freeAt[worker], output };
    };
    const run = (task: Input): Promise<Output> =>
      new Promise((resolve) => {
        const input = encodeTask(task);
        this.offset +=
          costs.task + costs.taskByte * input.text.length + (costs.byte * newBytes('client', input)) / 2;
        const sentAt = this.now;
        this.unserved.push(async () => {
          const { at, output } = await serve(input, sentAt);
          this.arrivals.push({ at, deliver: () => resolve(outputs.parse(decodeData(output))) });
        });
      });
    return { slots: freeAt.length, run, close: async () => void (this.inBatches += this.now - openedAt) };
  }
}

async function measured<Value>(step: () => Value | Promise<Value>): Promise<Measured<Value>> {
  const began = performance.now();
  const value = await step();
  return { value, seconds: (performance.now() - began) / 1000 };
}
