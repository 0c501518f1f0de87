import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { root } from './files.mjs';
import { withRejectionHook } from './rejection-hook.mjs';

const load = createRequire(import.meta.url);
const source = createRequire(load.resolve('quickjs-emscripten')).resolve('@jitl/quickjs-wasmfile-release-sync/wasm');

const FEATURES = ['bulk-memory', 'sign-ext', 'nontrapping-float-to-int', 'mutable-globals'];

/** With higher limits the interpreter's loop grows so large that V8 gives it a worse register allocator. */
const INLINING = [
  '--optimize-level=3',
  '--always-inline-max-function-size=40',
  '--flexible-inline-max-function-size=60',
  '--inlining',
  '--coalesce-locals',
];

/** quickjs-emscripten's WebAssembly with our hook. Building takes seconds, so the result is kept among the installed packages. */
async function built(passes) {
  const binaryen = dirname(load.resolve('binaryen'));
  const options = [...FEATURES.map((feature) => `--enable-${feature}`), ...passes];
  const hash = createHash('sha256').update(options.join());
  for (const file of [source, join(binaryen, 'package.json'), load.resolve('./rejection-hook.mjs')])
    hash.update(readFileSync(file));
  const kept = join(root, 'node_modules/.cache/stream-script', `${hash.digest('hex')}.wasm`);
  if (!existsSync(kept)) {
    const draft = `${kept}.${process.pid}.draft`;
    mkdirSync(dirname(kept), { recursive: true });
    writeFileSync(draft, await withRejectionHook(readFileSync(source)));
    if (passes.length > 0)
      execFileSync(process.execPath, [join(binaryen, 'bin/wasm-opt'), draft, ...options, '-o', draft]);
    renameSync(draft, kept);
  }
  return readFileSync(kept);
}

export const smallQuickJs = () => built([]);

/** The small build is compiled for size, so even dropping a reference is a call. This has its small functions inlined. */
export const inlinedQuickJs = () => built(INLINING);
