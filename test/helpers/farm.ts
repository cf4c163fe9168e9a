import { Redis } from 'ioredis';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterEach, vi } from 'vitest';
import { folderWith, MAIN } from './tools.ts';

export { freePort } from '../../bench/free-port.ts';

const started = [];
afterEach(() => Promise.all(started.splice(0).map((child) => child.stop('SIGKILL'))));

export function until(check) {
  return vi.waitUntil(check, { timeout: 60_000, interval: 10 });
}

/** A process that is ended after the test, at the latest. */
export function start(program, args, options) {
  const child = spawn(program, args.map(String), options);
  const handle = { stdout: '', stderr: '', pid: child.pid };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (text) => (handle[stream] += text));
  handle.ended = once(child, 'close').then(([status, signal]) => ({ ...handle, status, signal }));
  handle.signal = (signal) => child.kill(signal);
  handle.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return handle.ended;
  };
  started.push(handle);
  return handle;
}

export function startKensa(folder, args, { main = MAIN, env } = {}) {
  return start(process.execPath, [main, ...args], { cwd: folder, env: { ...process.env, ...env } });
}

/** It runs in an empty folder, so it can share no file with a client. */
export async function startWorker(url, options) {
  const worker = startKensa(folderWith(), ['worker', '--redis', url, '--jobs', 1], options);
  await until(() => worker.stderr.includes('serves Redis'));
  return worker;
}

/** It keeps nothing on disk, so a restart loses every key. */
export async function startRedis(port, ...settings) {
  const server = start('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '', ...settings], {
    cwd: folderWith(),
  });
  await until(() => server.stdout.includes('Ready to accept'));
  return server;
}

export async function withRedis(url, use) {
  const redis = new Redis(url, { maxRetriesPerRequest: null });
  return use(redis).finally(() => redis.disconnect());
}

export function keysAt(url, pattern = '*') {
  return withRedis(url, (redis) => redis.keys(pattern));
}
