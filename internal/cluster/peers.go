package cluster

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

// peerInterval is how often a node reads the status of the other nodes.
const peerInterval = time.Second / 2

// Peers are the other nodes that are alive. The zero value has none, and is safe for concurrent use.
type Peers struct {
	alive atomic.Pointer[[]Node]
}

// Watch keeps the peers current until ctx ends. A node that is cut off from the database has no peers.
func (p *Peers) Watch(ctx context.Context, nodes *Registry) {
	for {
		var peers []Node
		for _, n := range nodes.List(ctx).Nodes {
			if n.Alive && !n.Self {
				peers = append(peers, n)
			}
		}
		p.alive.Store(&peers)
		select {
		case <-time.After(peerInterval):
		case <-ctx.Done():
			return
		}
	}
}

// Any reports whether a peer meets a condition.
func (p *Peers) Any(condition func(Node) bool) bool {
	peers := p.alive.Load()
	return peers != nil && slices.ContainsFunc(*peers, condition)
}

// HasUser reports whether a user takes calls at a peer.
func (p *Peers) HasUser(name string) bool {
	return p.Any(func(n Node) bool {
		_, found := slices.BinarySearch(n.AvailableUsers, name)
		return found
	})
}

// Users returns the names of those who take calls at the peers. A user at two peers is listed twice.
func (p *Peers) Users() (names []string) {
	if peers := p.alive.Load(); peers != nil {
		for _, n := range *peers {
			names = append(names, n.AvailableUsers...)
		}
	}
	return names
}
