package server

import (
	"context"
	"slices"
	"time"

	"example.com/psap-sip/internal/cluster"
)

// peerInterval is how often a node reads what the others say of themselves.
const peerInterval = time.Second / 2

// watchPeers keeps s.peers current. A node that is cut off from the database knows of none.
func (s *Server) watchPeers(ctx context.Context) {
	for s.config().Store.URL.Postgres() {
		var peers []cluster.Node
		for _, n := range s.store.Nodes.List(ctx).Nodes {
			if n.Alive && !n.Self {
				peers = append(peers, n)
			}
		}
		s.peers.Store(&peers)
		select {
		case <-time.After(peerInterval):
		case <-ctx.Done():
			return
		}
	}
}

func (s *Server) anyPeer(is func(cluster.Node) bool) bool {
	peers := s.peers.Load()
	return peers != nil && slices.ContainsFunc(*peers, is)
}

// staffed reports whether anyone is available at the console of any node.
func (s *Server) staffed() bool {
	return s.roster.Available() > 0 || s.anyPeer(func(n cluster.Node) bool { return n.Available > 0 })
}
