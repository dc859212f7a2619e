package cases

var _ = define("redial", Either, "drop the call before the ACK", "call again within two minutes",
	func(s *script) {
		s.dropCall()
		s.expectRedial()
		s.completeMSD()
	})

var _ = define("redial-time", Either, "drop the call before the ACK, and refuse every redial", "go on calling for two minutes, and then stop",
	func(s *script) {
		s.dropCall()
		s.expectRedialTime()
	})

var _ = define("redial-refused", NG, "refuse the call with no control block", "call again without NG-eCall, and send the MSD in-band",
	func(s *script) {
		s.requireFallback(retryInBand)
		s.awaitCall()
		s.acceptMSDPart()
		s.expectRetryInBand()
		s.completeMSD()
	})
