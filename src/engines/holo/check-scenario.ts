import type { Value } from '../../formats/value.js';
import { didYouMean } from '../../model/suggest.js';
import { count, listOf, quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import { checkBounds, passedNumber, passedVector, tolerated } from './values.js';
import type { Vocabulary } from './vocabulary.js';
import { JOINT_SENSORS } from './vocabulary.js';

function checkKnown(findings: Findings, what: string, type: Value | undefined, known: readonly string[]): void {
  if (type?.string === undefined || known.includes(type.string)) return;
  const hint = didYouMean(type.string, known, 'check that your client has it');
  findings.warning(`unknown-${what}`, type, `no released client has the ${what} type ${quote(type.string)}`, hint);
}

function checkControlScheme(findings: Findings, agent: Value, names: readonly string[]): void {
  const scheme = agent.get('control_scheme');
  if (scheme?.string === undefined) {
    if (!scheme) findings.required(agent, 'control_scheme', 'count');
    // The client takes it modulo the number of schemes.
    const isWhole = ({ number, type }: Value): boolean => Number.isInteger(number) || type === 'boolean';
    const number = tolerated(findings, agent, 'control_scheme', 'count', isWhole)?.number ?? 0;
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

/** `ticks` is the scenario's own rate, if it has one. */
function checkRate(findings: Findings, sensor: Value, ticks: number | undefined, defaultTicks: number): void {
  const rate = tolerated(findings, sensor, 'Hz', 'number', ({ plain }) => plain === true);
  const [hertz, limit] = [rate?.number ?? Number.NaN, ticks ?? defaultTicks];
  if (!rate || !(limit > 0)) return;
  if (hertz <= 0)
    findings.add(
      hertz === 0 ? 'error' : 'warning',
      'sensor-rate',
      rate,
      '"Hz" must be above 0',
      'remove it, to sample at every tick',
    );
  else if (hertz > limit && ticks !== undefined)
    findings.error(
      'sensor-rate',
      rate,
      `this sensor is faster than the scenario's ${ticks} ticks a second`,
      'lower "Hz", or raise "ticks_per_sec"',
    );
  else if (hertz > limit)
    findings.warning(
      'sensor-rate',
      rate,
      `this sensor's "Hz" is above the ${limit} ticks a second that the client takes by default`,
      'set "ticks_per_sec" here, or pass it to make()',
    );
  else if (!Number.isInteger(limit / hertz)) {
    const real = Number((limit / Math.floor(limit / hertz)).toFixed(2));
    findings.warning(
      'sensor-rate',
      rate,
      `this "Hz" does not divide ${limit} ticks a second, so the sensor samples at ${real} Hz`,
      'choose a divisor',
    );
  }
}

/** Checks a sensor, and gives its name. */
function checkSensor(
  findings: Findings,
  vocabulary: Vocabulary,
  sensor: Value,
  carrier: string,
  ticks: number | undefined,
): Value | undefined {
  const type = findings.required(sensor, 'sensor_type', 'string');
  checkKnown(findings, 'sensor', type, vocabulary.sensors);
  const { sensors, agents } = JOINT_SENSORS;
  if (type && sensors.includes(type.string ?? '') && vocabulary.agents.has(carrier) && !agents.includes(carrier))
    findings.error(
      'sensor-agent',
      type,
      `the client refuses this sensor on a ${carrier}`,
      `it fits only ${listOf(agents)}`,
    );
  for (const key of ['location', 'rotation']) passedVector(findings, sensor, key);
  findings.optional(sensor, 'socket', 'string');
  const isSet = (key: string): boolean => sensor.get(key)?.type !== 'null';
  const settings = isSet('configuration') ? findings.optional(sensor, 'configuration', 'object') : undefined;
  for (const [one, other] of vocabulary.rivals.get(type?.string ?? '') ?? []) {
    const second = settings?.get(one) && settings.get(other);
    if (second)
      findings.error(
        'sensor-settings',
        second.keyPlace,
        `the client refuses ${quote(one)} together with ${quote(other)}`,
        'keep one of them',
      );
  }
  if (vocabulary.defaultTicks !== undefined) checkRate(findings, sensor, ticks, vocabulary.defaultTicks);
  return (isSet('sensor_name') ? findings.optional(sensor, 'sensor_name', 'string') : undefined) ?? type;
}

/** Checks an agent with its sensors, and gives its name. */
function checkAgent(
  findings: Findings,
  vocabulary: Vocabulary,
  agent: Value,
  ticks: number | undefined,
): Value | undefined {
  const type = findings.required(agent, 'agent_type', 'string');
  checkKnown(findings, 'agent', type, [...vocabulary.agents.keys()]);
  checkControlScheme(findings, agent, vocabulary.agents.get(type?.string ?? '') ?? []);
  for (const key of ['location', 'rotation']) {
    findings.optional(agent, key, 'vector');
    const startsRight = ({ items }: Value): boolean =>
      items.length > 3 && items.every((item) => item.type === 'number');
    tolerated(findings, agent, `${key}_randomization`, 'vector', startsRight);
  }
  const sensors = findings.tables(findings.required(agent, 'sensors', 'array'), 'a sensor');
  findings.unique(
    'warning',
    'sensor',
    sensors.map((sensor) => checkSensor(findings, vocabulary, sensor, type?.string ?? '', ticks)),
  );
  return findings.required(agent, 'agent_name', 'string');
}

/** Checks what HoloOcean has added to a scenario, and gives its ticks a second. */
function checkOcean(findings: Findings, scenario: Value): number | undefined {
  checkBounds(findings, scenario);
  if (scenario.get('frames_per_sec')?.type !== 'boolean') passedNumber(findings, scenario, 'frames_per_sec', 'number');
  findings.tables(
    tolerated(
      findings,
      scenario,
      'flashlight',
      'array',
      (value) => value.type === 'object' && value.members.size === 0,
    ),
    'a flashlight',
  );
  const [weather, tide] = ['weather', 'tide_cycle', 'time_cycle'].map((key) =>
    tolerated(findings, scenario, key, 'object', ({ type }) => type === 'array' || type === 'string'),
  );
  const kind = weather?.get('type');
  if (kind && ![0, 1, 2].includes(Number(kind.string === undefined ? (kind.plain ?? Number.NaN) : Number.NaN))) {
    // The releases that came from Holodeck took its names.
    const severity = /^(?:rain|cloudy|sunny)$/i.test(kind.string ?? '') ? 'warning' : 'error';
    findings.add(
      severity,
      'weather',
      kind,
      'HoloOcean 2.2 takes only the weather types 0, 1 and 2',
      'write 0 for sunny, 1 for cloudy or 2 for rain',
    );
  }
  const period = tide?.get('active')?.plain ? tide.get('frequency') : undefined;
  if (period?.number === 0)
    findings.error('weather', period, 'the client divides by this "frequency"', 'write the ticks that one tide takes');
  const ticks = findings.optional(scenario, 'ticks_per_sec', 'number');
  if (ticks && Number(ticks.number) <= 0)
    findings.error('sensor-rate', ticks, '"ticks_per_sec" must be above 0', 'remove it, to have 30');
  return ticks?.number;
}

/** Checks a scenario, as the client loads it. What the client can run is at most a warning. */
export function checkScenario(findings: Findings, vocabulary: Vocabulary, scenario: Value): void {
  for (const [first, second] of vocabulary.keyPairs) {
    const kind = first.startsWith('window') ? 'count' : 'number';
    const lone = scenario.get(first) ? undefined : scenario.get(second);
    if (lone)
      findings.warning(
        'missing-key',
        lone.keyPlace,
        `${quote(second)} has no effect without ${quote(first)}`,
        'add that too',
      );
    if (!scenario.get(first)) continue;
    if (!scenario.get(second)) findings.required(scenario, second, kind);
    for (const key of [first, second]) passedNumber(findings, scenario, key, kind);
  }
  const ticks = vocabulary.defaultTicks === undefined ? undefined : checkOcean(findings, scenario);
  const agents = findings.tables(findings.required(scenario, 'agents', 'array'), 'an agent');
  const names = agents.map((agent) => checkAgent(findings, vocabulary, agent, ticks));
  findings.unique('error', 'agent', names);
  const main = scenario.get('main_agent');
  const known = names.flatMap((name) => name?.string ?? []);
  if (main && main.type !== 'null' && !known.includes(main.string ?? '')) {
    const message = `there is no agent ${quote(String(main.plain))}, so step() moves none`;
    findings.error('main-agent', main, message, didYouMean(main.string ?? '', known, 'name one of the agents'));
  }
}
