<mujoco model="hopper">
  <worldbody>
    <body name="torso" pos="0 0 1">
      <joint name="height" type="slide" axis="0 0 1"/>
      <geom name="torso" type="sphere" size="0.15" mass="4"/>
      <body name="leg" pos="0 0 -0.15">
        <joint name="knee" type="slide" axis="0 0 1" stiffness="900" damping="4"/>
        <geom name="leg" type="capsule" fromto="0 0 0 0 0 -0.5" size="0.04" mass="1.2"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="knee" joint="knee" gear="50"/>
  </actuator>
  <sensor>
    <jointpos name="height" joint="height"/>
  </sensor>
</mujoco>
