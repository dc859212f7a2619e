package modem

// The standard's recordings cannot show two things: the form of the push message, and which half of a
// higher-layer ACK is sent first. This file makes variants of given tables for both.

// WithPush returns a copy of the tables in which the vehicle's push message has the waveform of m. The default is
// [Push]: the link-layer format, with the codeword that the downlink does not use. [Params] does not hold this
// choice.
//
// If m is a message that a PSAP sends too, only the direction tells the two apart. A [PSAP] then takes no push
// while its own message may come back as an echo, and a [Monitor] reports both as a push.
func (t *Tables) WithPush(m Message) *Tables {
	variant := *t
	variant.push = m
	return &variant
}

// WithHlackLowFirst returns a copy of the tables in which [Conventions.HlackLowFirst] has the given value.
func (t *Tables) WithHlackLowFirst(lowFirst bool) *Tables {
	variant := *t
	variant.params.Conventions.HlackLowFirst = lowFirst
	return &variant
}

// ownEchoTime is how long after we begin a message its echo may still be read: the message itself, and a round
// trip of up to 1.6 s.
const ownEchoTime = 5 * messageSamples

// noteSent tells the receiver that its own PSAP begins to send m.
func (r *receiver) noteSent(m Message) {
	if m == r.tables.push {
		r.ownEchoUntil = r.history.end() + ownEchoTime
	}
}

// recognizePush returns the reading as a Push if it has the waveform of the tables' push message, and cannot be our
// own echo. The default push message is illegible if the tables have another.
func (r *receiver) recognizePush(control reading) reading {
	switch {
	case control.message == r.tables.push && r.history.end() >= r.ownEchoUntil:
		control.message = Push
	case control.message == Push:
		return reading{}
	}
	return control
}
