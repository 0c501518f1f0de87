import { domainOfChange, EVENT_TIME, isSet, type Domain, type TriggerCall } from '../../plan/abi.js';
import { asArray, asFinite, asIndex } from '../untrusted.js';
import type { Pane } from './panes.js';
import type { Trigger, TriggerHost } from './triggers.js';

export interface ScriptTriggerHost extends TriggerHost {
  stateSlot(pane: Pane): number;
  batch(): number;
  call(call: TriggerCall): unknown;
}

/** A trigger that the script wrote. Unlike all else, it costs a crossing for each record. */
export function scriptTrigger(host: ScriptTriggerHost): Trigger {
  function forget(pane: Pane, domain: Domain, time: number): void {
    pane.timers = pane.timers?.filter((timer) => timer[0] !== domain || timer[1] !== time);
  }

  function ask(pane: Pane, method: TriggerCall['method'], time: number, more: Partial<TriggerCall> = {}): number {
    const { key, start, end } = pane;
    const call = {
      method,
      key,
      start,
      end,
      time,
      stateSlot: host.stateSlot(pane),
      watermark: host.timeIn(EVENT_TIME),
      ...more,
    };
    const [result, untrusted] = asArray(host.call(call), 2);
    const log = asFinite(untrusted);
    for (let i = 0; i + 1 < log.length; i += 2) {
      const [domain, at] = [domainOfChange(log[i + 1]!), log[i]!];
      forget(pane, domain, at);
      if (isSet(log[i + 1]!)) {
        (pane.timers ??= []).push([domain, at]);
        host.setTimer(pane, domain, at);
      } else host.deleteTimer(pane, domain, at);
    }
    return asIndex(result, 4);
  }

  return {
    onRecord: (pane, record, time) => ask(pane, 'on_element', time, { record: [host.batch(), record] }),
    onTimer(pane, domain, time) {
      forget(pane, domain, time);
      return ask(pane, domain === EVENT_TIME ? 'on_event_time' : 'on_processing_time', time);
    },
    onMerge: (pane, merged) => void ask(pane, 'on_merge', NaN, { merged: merged.map(host.stateSlot) }),
    clear(pane) {
      ask(pane, 'clear', NaN);
      for (const [domain, time] of pane.timers ?? []) host.deleteTimer(pane, domain, time);
    },
  };
}
