import * as v from 'valibot';
import { StreamScriptError } from '../plan/errors.js';

/** A request that the cluster has answered with an error. */
export class Refusal extends StreamScriptError {
  constructor(
    address: string,
    readonly status: number,
    readonly trace: string,
  ) {
    super('IO_ERROR', `the Flink cluster at ${address} refused: ${rootCause(trace)}`, {
      hint: `The job manager's log may say more: http://${address}/#/job-manager/logs`,
    });
  }

  /** Some of Flink's routes report that as an error of their own. */
  get jobIsUnknown(): boolean {
    return this.status === 404 || this.trace.includes('FlinkJobNotFoundException');
  }
}

/** The message of the innermost exception in a Java stack trace, which is the one that says what happened. */
export function rootCause(trace: string): string {
  const innermost = trace.split(/^Caused by: |^<Exception on server side:\n/m).at(-1)!;
  return innermost
    .split(/\n\t(?:at |\.\.\. |Suppressed: )/)[0]!
    .replace(/^(?:[\w$]+(?:\.[\w$]+)+: )+/, '')
    .trim()
    .slice(0, 5000);
}

const errorsSchema = v.object({ errors: v.array(v.string()) });

const ANSWER_MS = 20_000;

export interface Call {
  method: 'POST' | 'PATCH' | 'DELETE';
  body?: FormData | object;
  timeoutMs?: number;
}

function whyUnreachable(error: Error, timeoutMs: number): string {
  if (error.name === 'TimeoutError') return `no answer in ${timeoutMs / 1000} s`;
  const { code, message } = (error.cause ?? error) as NodeJS.ErrnoException;
  if (code === 'ECONNREFUSED') return 'nothing is listening there';
  return code === 'ENOTFOUND' || code === 'EAI_AGAIN' ? 'no such host' : message || String(code);
}

/** Flink's REST API. */
export class Rest {
  constructor(readonly address: string) {}

  async ask<S extends v.GenericSchema>(path: string, schema: S, call?: Call): Promise<v.InferOutput<S>> {
    const { method = 'GET', body, timeoutMs = ANSWER_MS } = call ?? {};
    const json = body !== undefined && !(body instanceof FormData);
    let response: Response;
    let text: string;
    try {
      response = await fetch(`http://${this.address}${path}`, {
        method,
        body: json ? JSON.stringify(body) : body,
        headers: json ? { 'content-type': 'application/json' } : {},
        // The grant is for this address alone.
        redirect: 'manual',
        signal: AbortSignal.timeout(timeoutMs),
      });
      text = await response.text();
    } catch (error) {
      const why = whyUnreachable(error as Error, timeoutMs);
      throw new StreamScriptError('IO_ERROR', `cannot reach the Flink cluster at ${this.address}: ${why}`, {
        hint: "Check that it is running, and that this is its REST port: the one of Flink's page, usually 8081.",
      });
    }
    const answer = parseJson(text);
    if (!response.ok && v.is(errorsSchema, answer))
      throw new Refusal(this.address, response.status, answer.errors.join('\n'));
    const parsed = v.safeParse(schema, answer);
    if (response.ok && parsed.success) return parsed.output;
    throw new StreamScriptError(
      'IO_ERROR',
      `the server at ${this.address} does not answer as Flink does (status ${response.status} for ${path})`,
      { hint: "Give the job manager's REST port: the one of Flink's page, usually 8081." },
    );
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
