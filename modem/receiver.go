package modem

// receiver hears push messages and uplinks, for a PSAP or a Monitor.
type receiver struct {
	listener
	notices notices

	hunting  bool // an uplink may begin
	stale    bool // an uplink that we gave up may still be on the line
	transfer *transfer
	decoded  preamble // the origin of the latest transfer whose payload is in
	clue     preamble // a fragment heard outside any transfer
	suspect  preamble // a preamble whose message could not be told
	echo     preamble // of the latest downlink message heard; its successors may be garbled, but keep its beat

	finder    echoFinder
	canceller *canceller // nil while the stream has no echo of the downlink
	cleaned   Frame

	onset   onset
	toneEnd Sample // of the last pure frame of a sync frame's tone, until salvagePush has looked behind it

	runOn      runOn
	outlasts   bool // an uplink whose payload is in has gone on beyond its last version
	pushes     messageClock
	pushed     bool   // this run of push messages has been reported
	signalling Sample // until here the stream is a modem's, though no transfer is followed
}

func (r *receiver) reset(t *Tables) {
	*r = receiver{notices: r.notices[:0]}
	r.listener.reset(t, 10)
}

// hunt sets whether an uplink may begin, and drops any that is under way.
func (r *receiver) hunt(on bool) {
	r.hunting = on
	r.stale = r.transfer != nil && r.transfer.attempt != nil
	r.transfer = nil
	r.decoded = preamble{}
	if on {
		r.history.retain(huntingFrames)
		r.runOn.expect(r.tables, r.history.end()) // the whole hunt may pass without a frame
	} else {
		r.history.retain(listeningFrames)
	}
}

// receive takes a frame, and returns the control message that it completed, if any.
func (r *receiver) receive(in *Frame, lost Loss) (heard Notice, ok bool) {
	wantsFragments := r.hunting || r.runOn.isPossibleAt(r.history.end())
	if p, found := r.hear(r.withoutEcho(in, lost), lost, wantsFragments); found && !r.isEchoResidue(p) {
		heard, ok = r.classify(p)
	}
	if p, control, salvaged := r.salvagePush(); salvaged {
		r.hearPush(p, control)
		heard = Notice{Kind: Heard, At: p.end - syncSamples, Message: Push, Inverted: control.inverted}
		ok = true
	}
	if r.onset.hear(in) && r.transfer == nil {
		r.toneEnd = r.history.end()
	}
	if r.outlasts && r.history.end() > r.signalling {
		r.outlasts = false
		r.notices.add(Notice{Kind: UplinkStopped, At: r.history.end()})
	}
	if !wantsFragments {
		return heard, ok
	}
	if r.hunting {
		r.findEcho()
		r.runOn.expect(r.tables, r.history.end())
	}
	fragment, seen := r.loneFragment()
	if !seen || r.isEchoResidue(fragment) {
		fragment = preamble{}
	}
	if r.runOn.continuesWith(fragment) {
		r.signalling = max(r.signalling, fragment.end+r.runOn.hold)
	}
	if r.transfer != nil {
		r.transfer.follow(&r.history, fragment)
		r.review()
	} else if r.hunting {
		r.rescue(fragment)
	}
	return heard, ok
}

func (r *receiver) findEcho() {
	if r.canceller != nil {
		return
	}
	if pair, found := r.finder.find(r.tables, &r.history, r.best); found {
		r.canceller = newCanceller(r.tables, &r.history, pair)
	}
}

func (r *receiver) withoutEcho(in *Frame, lost Loss) *Frame {
	if r.canceller == nil {
		return in
	}
	r.cleaned = *in
	if !r.canceller.cancel(&r.cleaned, lost, r.history.end()) {
		r.canceller = nil
		r.finder = echoFinder{}
	}
	return &r.cleaned
}

func (r *receiver) isEchoResidue(p preamble) bool { return r.canceller != nil && r.canceller.leaves(p) }

// classify decides whether a preamble begins a control message or an uplink.
func (r *receiver) classify(p preamble) (heard Notice, ok bool) {
	control := r.tables.readControl(&r.history, p.end, p.sign())
	mode, announced := r.announcedMode(p)
	off, _ := (&messageClock{last: r.echo.end}).offBy(p.end)
	echo := r.echo.sum != 0 && abs(off) <= slip && abs(p.level()) < 1.5*abs(r.echo.level())
	if !control.likely() && !echo && announced && r.dataFollows(p) {
		// During a good transfer, a much weaker sync frame is an echo.
		if x := r.transfer; r.hunting && (x == nil || x.misses > 0 || abs(p.level()/x.origin.level()) > 0.5) {
			r.begin(p, mode)
		} else if !r.hunting { // it answers a START that has stopped, and goes on until it misses the downlink
			r.signalling = p.end + (maxFailedChecks+1)*messageSamples
			r.runOn.follow(r.tables, p, mode)
		}
		return Notice{}, false
	}
	if !control.likely() && !echo && p.sign()*r.tables.head.match(&r.history, p.end).score() > expectedScore {
		r.suspect = p
	}
	if !control.legible() || !control.reliable() && !announced {
		return Notice{}, false
	}
	if control.message == Push {
		r.hearPush(p, control)
	} else if control.likely() {
		r.echo = p
	}
	return Notice{Kind: Heard, At: p.end - syncSamples, Message: control.message, Inverted: control.inverted}, true
}

// hearPush reports a vehicle's request after two preambles with the same timing.
func (r *receiver) hearPush(p preamble, control reading) {
	r.signalling = p.end + messageSamples + r.watch + FrameSamples
	if _, messages := r.pushes.offBy(p.end); messages > 3 {
		r.pushed = false
	}
	r.pushes.hear(p.end)
	if !r.pushed && (r.pushes.count > 2 || r.pushes.count == 2 && control.reliable()) {
		r.pushed = true
		r.notices.add(Notice{Kind: Initiated, At: r.history.end(), Inverted: control.inverted})
	}
}

func (r *receiver) begin(origin preamble, mode Mode) {
	if r.transfer != nil {
		r.abandon(Restarted)
	}
	r.outlasts = false
	r.clue = preamble{}
	r.suspect = preamble{}
	r.runOn.follow(r.tables, origin, mode)
	r.transfer = newTransfer(r.tables, &r.history, origin, mode)
	if wasOnlyStalled := r.decoded.sum != 0 && abs(origin.end-r.decoded.end) <= slip; wasOnlyStalled {
		r.transfer.attempt = nil // it is followed to its end, but its payload is not given twice
		r.transfer.resumed = true
		return
	}
	r.notices.add(Notice{Kind: Synced, At: origin.end - syncSamples, Mode: mode, Inverted: origin.sign() < 0})
}

// review ends the transfer if it has no future. An attempt that is running or due gets its chance first.
func (r *receiver) review() {
	x := r.transfer
	slots, _ := x.slots()
	switch {
	case x.running:
	case x.misses >= maxMisses, x.attempt == nil && x.misses > 0:
		r.abandon(SyncLost)
	case x.doubtful && x.attempt != nil && x.tried >= doubtfulVersions*versionSlots:
		r.abandon(SyncLost)
	case x.exhausted() && (x.attempt == nil || x.tried == slots):
		r.abandon(VersionsExhausted)
	}
}

// abandon drops the transfer. The fault counts only if its payload is not in.
func (r *receiver) abandon(fault Fault) {
	x := r.transfer
	r.transfer = nil
	r.stale = true
	if x.resumed {
		return
	}
	if x.attempt == nil {
		r.outlasts = fault == VersionsExhausted
		if !r.outlasts {
			r.notices.add(Notice{Kind: UplinkStopped, At: r.history.end()})
		}
		return
	}
	slots, _ := x.slots()
	x.progress.Versions = float64(slots) / versionSlots
	r.notices.add(Notice{Kind: Failed, At: r.history.end(), Fault: fault, Mode: x.mode, Progress: x.progress})
}

func (r *receiver) due() *Attempt {
	if r.transfer == nil {
		return nil
	}
	return r.transfer.due()
}

// finish takes an attempt back, and reports whether it brought the payload.
func (r *receiver) finish(a *Attempt) bool {
	x := r.transfer
	if x == nil || x.attempt != a || !x.running {
		return false
	}
	payload := x.finish()
	if payload == nil {
		return false
	}
	x.misses = 0
	r.decoded = x.origin
	r.notices.add(Notice{Kind: Received, At: r.history.end(), Payload: payload, Mode: x.mode, Progress: x.progress})
	return true
}
