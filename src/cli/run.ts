import { Option, type Command } from 'commander';
import { startRun } from '../runtime/run.js';
import { COMMANDS } from './commands.js';
import type { Invocation } from './invocation.js';
import { parsePort } from './port.js';
import { addRunOptions, type RunOptions } from './run-options.js';
import { buildRunRequest } from './run-request.js';
import { supervise } from './supervise.js';

const epilogue = (): string => `
Commands (each has its own --help):
${COMMANDS.map(({ name, summary }) => `  ${name.padEnd(7)}${summary}`).join('\n')}

Examples:
  stream-script init my-job
  stream-script job.js - --input words.txt
  stream-script -p 4 -D execution.runtime-mode=BATCH job.ts helpers/
  stream-script --checkpoint-dir checkpoints job.js
  stream-script -m flink.example.org:8081 -p 16 job.js
  stream-script --restricted --allow-read data --timeout 30s job.js

Everything after the first lone "-" goes to the script untouched.
Exit status: 0 done, 1 failed, 2 wrong usage, 130 or 143 stopped by a signal.`;

const uiPort = (text: string): number | true => text === '' || parsePort(text);

export function define(command: Command, invocation: Invocation): void {
  addRunOptions(command)
    .usage('[run] [options] <script> [<package>...] [- <arg>...]')
    .description('Run a Flink-style stream job, written in JavaScript or TypeScript, in a sandbox.')
    .argument('<script>', 'a .js, .mjs or .ts file, or a folder whose package.json names main')
    .argument('[package...]', 'files or folders that the script imports by base name')
    .option('-d, --detached', 'on a cluster: print the id of each job, and do not wait for it')
    .addOption(
      new Option('--ui [port]', 'serve a live view of the job (default port: 8081, or any that is free)')
        .argParser(uiPort)
        .conflicts(['jobmanager', 'detached']),
    )
    .addHelpText('after', epilogue)
    .action(async (path: string, packages: string[], options: RunOptions & { ui?: number | true }) => {
      if (path === '') command.error("error: missing required argument 'script'");
      const request = await buildRunRequest({ path, packages, cwd: invocation.cwd }, options, invocation);
      invocation.status = await (options.ui === undefined
        ? supervise(startRun(request), invocation.terminal)
        : (await import('./web-ui.js')).runWithUi(request, options.ui, invocation.terminal));
    });
}
