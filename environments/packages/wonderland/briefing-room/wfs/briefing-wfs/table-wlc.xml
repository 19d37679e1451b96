<cell name="table" image="wla://charts/atoll.svg"/>
