package media_test

import (
	"testing"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

func init() {
	media.Helpers.Simulate = memnet.Simulate
	media.Helpers.NeedIPv6 = testenv.NeedIPv6
	media.Helpers.NetworkOf = func(tb testing.TB) media.Network {
		if network, isSimulated := memnet.Of(tb); isSimulated {
			return network
		}
		return nil
	}
}
