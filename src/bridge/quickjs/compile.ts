import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packageFile } from '../package-file.js';

const load = createRequire(import.meta.url);

/** One program in two builds, which run the same image. The small one compiles sooner, and the inlined one runs faster. */
type Build = 'small' | 'inlined';

const binary = (build: Build): Buffer => readFileSync(packageFile(`dist/lib/quickjs-${build}.wasm`));

/** How much a thread is expected to do. */
export type Work = 'brief' | 'unknown' | 'long';

let usual: Promise<WebAssembly.Module> | undefined;
let forBriefWork: WebAssembly.Module | undefined;
let forUnknownWork: WebAssembly.Module | undefined;

/** Threads share the compiled module, and with it the optimised code that V8 makes as they run. */
export async function compileQuickJs(expect: () => Work = () => 'long'): Promise<WebAssembly.Module> {
  const work = forBriefWork ? expect() : 'long';
  if (work === 'brief') return forBriefWork!;
  if (work === 'unknown') return (forUnknownWork ??= compilePatiently('inlined'));
  return (usual ??= WebAssembly.compile(binary('inlined')));
}

/** Takes a module from `compilePatiently`, and leave to call that again. */
export function useForBriefWork(module: WebAssembly.Module): void {
  forBriefWork = module;
}

/** How much a function runs before V8 optimises it, in V8's own units. */
const TIERING_BUDGET = { usual: 1_800_000, patient: 2_000_000_000 };

/** An empty custom section: V8 shares one compilation among equal bytes. */
const MARK = Uint8Array.of(0, 1, 0);

/**
 * V8 starts to optimise QuickJS at its first instructions. That takes longer than a small job, and a process cannot
 * exit before it is done. This makes a module that is optimised only once it has run a while.
 * It sets a flag of the whole process for a moment, so only the launcher may call it. A thread that loads code in
 * that moment cannot use cached bytecode.
 */
export function compilePatiently(build: Build = 'small'): WebAssembly.Module {
  const { setFlagsFromString } = load('node:v8') as typeof import('node:v8');
  const bytes = Buffer.concat([binary(build), MARK]);
  setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGET.patient}`);
  const module = new WebAssembly.Module(bytes);
  setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGET.usual}`);
  return module;
}
