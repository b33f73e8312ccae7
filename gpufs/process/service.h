/* What a service manager expects of a daemon. Without one, this does nothing. */
#pragma once

/* Sends a state, such as "READY=1", as sd_notify(3) describes. */
void service_notify(const char *state);
