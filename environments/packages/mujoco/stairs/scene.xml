<mujoco model="stairs">
  <include file="../hopper/hopper.xml"/>
  <option timestep="0.002"/>
  <worldbody>
    <geom name="floor" type="plane" size="5 5 0.1"/>
    <geom name="step" type="box" pos="0 0 0.05" size="0.4 0.4 0.05"/>
  </worldbody>
</mujoco>
