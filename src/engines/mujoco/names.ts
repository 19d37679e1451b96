/** Whether a file is named like one that MuJoCo's loader is given. */
export function isModelName(path: string): boolean {
  return /\.(?:xml|mjcf|urdf)$/i.test(path);
}

/** Whether a file is named like a mesh, a texture or other data that a model loads. */
export function isAssetName(path: string): boolean {
  return /\.(?:stl|obj|msh|skn|png|ktx|bin|vtk)$/i.test(path);
}
