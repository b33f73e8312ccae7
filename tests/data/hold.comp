#version 450
// Runs until the gate is opened. lavapipe cuts a loop short, so give it many groups. It also
// keeps idle lanes looping, so a group fills its widest vector.
layout(local_size_x = 16) in;
layout(binding = 0) coherent buffer Gate { uint open; };

void main()
{
	while (atomicAdd(open, 0) == 0)
		;
}
