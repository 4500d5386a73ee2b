<!-- The oscillator by the classical Runge-Kutta method in fixed steps, as Teuchos XML. -->
<ParameterList name="Rythmos">
  <ParameterList name="Model">
    <Parameter name="Model Type" type="string" value="Sine Cosine"/>
  </ParameterList>
  <ParameterList name="Integrator Settings">
    <Parameter name="Final Time" type="double" value="1.0"/>
  </ParameterList>
  <ParameterList name="Integration Control Strategy Selection">
    <Parameter name="Integration Control Strategy Type" type="string" value="Simple Integration Control Strategy"/>
    <ParameterList name="Simple Integration Control Strategy">
      <Parameter name="Take Variable Steps" type="bool" value="false"/>
      <Parameter name="Fixed dt" type="double" value="0.1"/>
    </ParameterList>
  </ParameterList>
  <ParameterList name="Stepper Settings">
    <ParameterList name="Stepper Selection">
      <Parameter name="Stepper Type" type="string" value="Explicit RK"/>
    </ParameterList>
    <ParameterList name="Runge Kutta Butcher Tableau Selection">
      <Parameter name="Runge Kutta Butcher Tableau Type" type="string" value="Explicit 4 Stage"/>
    </ParameterList>
  </ParameterList>
</ParameterList>
