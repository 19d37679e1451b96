/** The agents and sensors that the released clients know. Forks add more, so others are only warned about. */
export interface Vocabulary {
  /** The names of each agent type's control schemes, in the order of their numbers; none where they are not known. */
  readonly agents: ReadonlyMap<string, readonly string[]>;
  readonly sensors: readonly string[];
  /** The ticks a second of a scenario that names none, for a client that checks sensors' rates against them. */
  readonly defaultTicks?: number;
  /** Keys of a scenario that the client reads whenever the first is there. */
  readonly keyPairs: readonly (readonly [string, string])[];
  /** By type of sensor, the pairs of settings of which the client takes only one. */
  readonly rivals: ReadonlyMap<string, readonly (readonly [string, string])[]>;
}

function withEnding(ending: string, stems: string): string[] {
  return stems.split(' ').map((stem) => stem + ending);
}

/** What Holodeck knows. */
export const HOLODECK_VOCABULARY: Vocabulary = {
  keyPairs: [['window_height', 'window_width']],
  rivals: new Map(),
  agents: new Map([
    ['UavAgent', ['uav_torques', 'uav_roll_pitch_yaw_rate_alt']],
    ['SphereAgent', ['sphere_discrete', 'sphere_continuous']],
    ['AndroidAgent', ['android_torques', 'android_max_scaled_torques']],
    ['NavAgent', ['nav_target_location']],
    ['TurtleAgent', ['turtle_direct_torques']],
    ['HandAgent', ['hand_agent_max_torques', 'hand_agent_max_scaled_torques', 'hand_agent_max_torques_float']],
    ['BoatAgent', []],
  ]),
  sensors: [
    'RGBCamera',
    'ViewportCapture',
    ...withEnding('Task', 'Distance Location Follow Avoid CupGame CleanUp'),
    ...withEnding('Sensor', 'Orientation IMU JointRotation RelativeSkeletalPosition Location Rotation Velocity'),
    ...withEnding('Sensor', 'Pressure Collision RangeFinder WorldNum BallLocation Abuse'),
  ],
};

const VEHICLES = 'HoveringAUV TorpedoAUV SurfaceVessel BlueROV2 CougUV FixedWing HuskyVehicle ScubaDiver'.split(' ');

const SONARS = withEnding('Sonar', 'Imaging Sidescan Profiling Singlebeam');

const noise = (...stems: string[]): [string, string][] => stems.map((stem) => [`${stem}Sigma`, `${stem}Cov`]);
const bins = (...stems: string[]): [string, string][] => stems.map((stem) => [`${stem}Bins`, `${stem}Res`]);
const FAN_SONAR = [...bins('Range', 'Azimuth', 'Elevation'), ...noise('Add', 'Mult')];

/** The sensors that only some agents can carry, with those agents. */
export const JOINT_SENSORS = {
  sensors: withEnding('Sensor', 'JointRotation Pressure RelativeSkeletalPosition'),
  agents: ['AndroidAgent', 'HandAgent'],
};

/** What HoloOcean knows. Its vehicles' control schemes differ from release to release. */
export const HOLOOCEAN_VOCABULARY: Vocabulary = {
  defaultTicks: 30,
  keyPairs: [...HOLODECK_VOCABULARY.keyPairs, ['octree_min', 'octree_max']],
  rivals: new Map([
    ['IMUSensor', noise('Accel', 'AngVel', 'AccelBias', 'AngVelBias')],
    ['LocationSensor', noise('')],
    ['DepthSensor', noise('')],
    ['MagnetometerSensor', noise('')],
    ['GPSSensor', noise('', 'Depth')],
    ['DVLSensor', noise('Vel', 'Range')],
    ['OpticalModemSensor', noise('Distance', 'Angle')],
    ['ImagingSonar', FAN_SONAR],
    ['ProfilingSonar', FAN_SONAR],
    ['SidescanSonar', FAN_SONAR],
    ['SinglebeamSonar', [...bins('Range', 'OpeningAngle', 'CentralAngle'), ...noise('Add', 'Mult')]],
  ]),
  agents: new Map([...HOLODECK_VOCABULARY.agents, ...VEHICLES.map((name): [string, string[]] => [name, []])]),
  sensors: [
    ...HOLODECK_VOCABULARY.sensors,
    ...withEnding('Sensor', 'Camera Dynamics DVL Pose AcousticBeacon Depth OpticalModem GPS Magnetometer BST'),
    ...['', 'GPU', 'Raycast'].flatMap((start) => SONARS.map((sonar) => start + sonar)),
    'SemanticRaycastSinglebeamSonar',
    ...withEnding('Camera', 'RGBD SemanticSegmentation Depth'),
    ...withEnding('Lidar', 'Raycast RaycastSemantic'),
  ],
};
