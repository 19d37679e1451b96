import type { Value } from '../../formats/value.js';
import { didYouMean } from '../../model/suggest.js';
import { count, listOf, quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { Vocabulary } from './vocabulary.js';

function checkKnown(findings: Findings, what: string, type: Value | undefined, known: readonly string[]): void {
  if (type?.string === undefined || known.includes(type.string)) return;
  const hint = didYouMean(type.string, known, 'check that your client has it');
  findings.warning(`unknown-${what}`, type, `no released client has the ${what} type ${quote(type.string)}`, hint);
}

function checkControlScheme(findings: Findings, agent: Value, names: readonly string[]): void {
  const scheme = agent.get('control_scheme');
  if (scheme?.string === undefined) {
    const number = findings.required(agent, 'control_scheme', 'count')?.number ?? 0;
    if (scheme && names.length > 0 && number >= names.length) {
      const message = `this agent has ${count(names.length, 'control scheme')}, so the client will use ${number % names.length}`;
      findings.warning('control-scheme', scheme, message, 'they are numbered from 0');
    }
    return;
  }
  const number = names.indexOf(scheme.string.toLowerCase());
  if (number < 0 && names.length > 0) {
    findings.error(
      'control-scheme',
      scheme,
      `this agent has no control scheme ${quote(scheme.string)}`,
      `it has ${listOf(names)}`,
    );
  } else {
    findings.warning(
      'control-scheme',
      scheme,
      'the released clients take a control scheme by its number',
      `write ${number < 0 ? 'the number' : number}`,
    );
  }
}

function checkPose(findings: Findings, thing: Value): void {
  for (const key of ['location', 'rotation']) findings.optional(thing, key, 'vector');
}

function checkSensor(
  findings: Findings,
  vocabulary: Vocabulary,
  sensor: Value,
  ticks: number | undefined,
): Value | undefined {
  const type = findings.required(sensor, 'sensor_type', 'string');
  checkKnown(findings, 'sensor', type, vocabulary.sensors);
  checkPose(findings, sensor);
  findings.optional(sensor, 'socket', 'string');
  if (sensor.get('configuration')?.type !== 'null') findings.optional(sensor, 'configuration', 'object');
  const rate = findings.optional(sensor, 'Hz', 'number');
  if (rate && Number(rate.number) > (ticks ?? Infinity)) {
    findings.error(
      'sensor-rate',
      rate,
      `this sensor is faster than the scenario's ${ticks} ticks a second`,
      'lower "Hz", or raise "ticks_per_sec"',
    );
  } else if (rate && ticks === undefined && Number(rate.number) > (vocabulary.defaultTicks ?? Infinity)) {
    findings.warning(
      'sensor-rate',
      rate,
      `this sensor's "Hz" is above the ${vocabulary.defaultTicks} ticks a second that the client takes by default`,
      'set "ticks_per_sec" here, or pass it to make()',
    );
  }
  return findings.optional(sensor, 'sensor_name', 'string') ?? type;
}

/** Checks a scenario's agents and their sensors. */
export function checkScenario(findings: Findings, vocabulary: Vocabulary, scenario: Value): void {
  for (const key of ['window_width', 'window_height']) findings.optional(scenario, key, 'count');
  const ticks = findings.optional(scenario, 'ticks_per_sec', 'number')?.number;
  const names = findings.tables(findings.required(scenario, 'agents', 'array'), 'an agent').map((agent) => {
    const type = findings.required(agent, 'agent_type', 'string');
    checkKnown(findings, 'agent', type, [...vocabulary.agents.keys()]);
    checkControlScheme(findings, agent, vocabulary.agents.get(type?.string ?? '') ?? []);
    checkPose(findings, agent);
    const sensors = findings.tables(findings.required(agent, 'sensors', 'array'), 'a sensor');
    findings.unique(
      'warning',
      'sensor',
      sensors.map((sensor) => checkSensor(findings, vocabulary, sensor, ticks)),
    );
    return findings.required(agent, 'agent_name', 'string');
  });
  findings.unique('error', 'agent', names);
  const main = findings.optional(scenario, 'main_agent', 'string');
  const known = names.flatMap((name) => name?.string ?? []);
  if (main?.string !== undefined && !known.includes(main.string)) {
    findings.error(
      'main-agent',
      main,
      `there is no agent ${quote(main.string)}`,
      didYouMean(main.string, known, 'name one of the agents'),
    );
  }
}
