"""The promises of mail and members, with no method above them."""

import random

import networkx as nx
import pytest

from dgt_swarm.core.ids import new_id, tag_of
from dgt_swarm.core.items import ENVELOPE, NOTICES
from dgt_swarm.core.mail import formats
from dgt_swarm.core.mail.office import Office
from dgt_swarm.core.members import group
from dgt_swarm.core.members.calm import Progress
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.members.link import Wish

READERS = {**formats.READERS, **group.READERS}


class Member:
    def __init__(self, number, nonce, most):
        self.office = Office(new_id(f"r{number}", nonce), 1.0, 1000)
        self.group = Group(self.office, 300, 1000)
        self.topic, self.calm = self.office.new_topic(), self.group.new_calm()
        self.progress, self.most, self.frames, self.read = Progress.STEADY, most, 0, []

    def round(self):
        self.group.watch(self.office.now + 1)
        self.group.advance(1, None, self.most)
        self.read += [(box.contact.peer, box.text) for box in self.topic.collect()]
        self.group.judge(self.calm, self.progress)
        self.frames += 1
        bodies = {}
        items = self.office.outgoing(self.frames, True, self.group.status())
        for kind, body in items + self.group.outgoing(1):
            bodies.setdefault(kind, []).append(body)
        return self.office.id, self.frames, {k: READERS[k](some) for k, some in bodies.items()}

    def hear(self, sender, sequence, content):
        contact = self.office.hear(sender, sequence, "", content)
        self.office.sort(contact, sequence, content)
        self.group.receive(contact, sequence, content)


class Network:
    """Frames are lost, and arrive up to `delay` rounds late, in any order."""

    def __init__(self, graph, loss=0.3, delay=3, most=7):
        self.graph, self.loss, self.delay = graph.to_directed(), loss, delay
        self.chance, self.flying, self.now = random.Random(len(graph)), [], 0
        self.members = {k: Member(k, self.chance.getrandbits(24), most) for k in graph}

    def run(self, rounds, until=lambda: False):
        frames = []
        for _ in range(rounds):
            self.now += 1
            for number, member in self.members.items():
                frames.append(frame := member.round())
                for listener in self.graph[number]:
                    if self.chance.random() >= self.loss:
                        due = self.now + self.chance.randint(0, self.delay)
                        self.flying.append((due, listener, frame))
            for due, listener, frame in self.flying:
                if due == self.now and listener in self.members:
                    self.members[listener].hear(*frame)
            self.flying = [each for each in self.flying if each[0] > self.now]
            if until():
                break
        return frames

    def reach(self, condition):
        self.run(1500, lambda: all(map(condition, self.members.values())))
        assert all(map(condition, self.members.values()))

    def acquaint(self):
        tags = {tag_of(member.office.id) for member in self.members.values()}
        self.reach(lambda member: set(member.group.roster.lives) == tags)


GRAPHS = {
    "line": nx.path_graph(5),
    "one-way ring": nx.cycle_graph(4, nx.DiGraph),
    "crowd": nx.complete_graph(10),
}
each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


@each_graph
def test_mail_reaches_any_robot_in_order_and_is_acknowledged(graph):
    network = Network(graph)
    writer, reader = network.members[0], network.members[len(graph) - 1]
    box = writer.topic.box(writer.office.contact(reader.office.id))
    for number in range(1, 30):
        box.write(bytes([number]))
        network.run(2)
        assert not box.acknowledged or (writer.office.id, bytes([box.acknowledged])) in reader.read
    network.reach(lambda _: box.acknowledged == 29)
    assert reader.read == sorted(set(reader.read))
    assert not [member for member in network.members.values() if member.read and member != reader]


def test_mail_is_carried_when_there_is_never_a_way_at_one_instant():
    network = Network(nx.empty_graph(3), loss=0, delay=0)
    writer, reader = network.members[0], network.members[2]
    box = writer.topic.box(writer.office.contact(reader.office.id))
    box.write(b"hello")
    for end in (0, 2, 0):
        network.graph.add_edges_from([(1, end), (end, 1)])
        network.run(60)
        network.graph.remove_edges_from(list(network.graph.edges))
        network.run(20)
    assert (reader.read, box.acknowledged) == ([(writer.office.id, b"hello")], 1)


@each_graph
def test_both_ends_agree_on_links_that_join_everyone(graph):
    network = Network(graph, most=4)
    network.acquaint()
    network.loss = 0
    network.run(100)
    ends = {(m.office.id, p) for m in network.members.values() for p in m.group.links.working}
    assert ends == {(peer, own) for own, peer in ends}
    assert len(joined := nx.Graph(list(ends))) == len(graph)
    assert nx.is_connected(joined)


@each_graph
def test_all_come_to_hold_each_newest_notice_even_after_a_restart(graph):
    network = Network(graph)
    members = network.members

    def all_hold(notices):
        expected = {members[number].office.id: value for number, value in notices.items()}
        network.reach(lambda member: member.group.board.read(5) == expected)

    for value in (b"old", b"older", b"new"):
        members[0].group.board.post(5, value)
        network.run(3)
    members[2].group.board.post(5, b"other")
    all_hold({0: b"new", 2: b"other"})
    members[2] = Member(2, 1, 7)
    all_hold({0: b"new"})
    members[0].group.board.post(5, b"")
    all_hold({})


def test_a_notice_is_repeated_only_while_a_neighbour_lacks_it():
    network = Network(GRAPHS["line"])
    network.members[0].group.board.post(5, b"here")
    network.reach(lambda member: member.group.board.read(5))
    network.loss = 0
    network.run(60)
    assert not [content for _, _, content in network.run(100) if NOTICES in content]


def test_a_page_that_was_missed_is_asked_for_again_at_once():
    network = Network(nx.path_graph(2), loss=0, delay=0)
    writer, reader = network.members.values()
    network.acquaint()
    writer.group.board.post(5, b"here")
    for _ in range(40):
        sender, sequence, content = writer.round()
        reader.hear(sender, sequence, {k: v for k, v in content.items() if k != NOTICES})
        writer.hear(*reader.round()[:2], {})
    assert reader.group.board.lacking
    network.run(6)
    assert reader.group.board.read(5) == {writer.office.id: b"here"}


def test_a_dead_member_and_its_notices_are_forgotten():
    network = Network(GRAPHS["line"])
    network.members[4].group.board.post(5, b"here")
    network.reach(lambda member: member.group.board.read(5))
    del network.members[4]
    network.acquaint()
    assert not any(member.group.board.read(5) for member in network.members.values())


@each_graph
def test_nobody_says_converged_until_the_last_member_is_still(graph):
    network = Network(graph)
    network.members[0].progress = Progress.MOVING
    network.acquaint()
    network.run(200, lambda: any(member.calm.converged for member in network.members.values()))
    assert not any(member.calm.converged for member in network.members.values())
    network.members[0].progress = Progress.STEADY
    network.reach(lambda member: member.calm.converged)


def test_an_offer_that_arrives_while_its_author_hears_nothing_is_taken_up_later():
    network = Network(nx.empty_graph(3), loss=0, delay=0)
    network.graph.add_edge(0, 1)
    network.run(30)
    network.graph.remove_edge(0, 1)
    network.run(70)
    network.graph.add_edges_from([(1, 2), (2, 1), (2, 0)])
    network.run(150)
    network.graph.add_edge(0, 1)
    network.acquaint()


@pytest.mark.parametrize("moving", [range(8), [4]], ids=["all move", "one end moves"])
def test_the_halves_of_a_group_that_has_split_do_not_say_converged(moving):
    """Each end of the bridge has three other links, so both give it up without a second way."""
    network = Network(nx.barbell_graph(4, 0), loss=0, delay=0)
    members = network.members.values()
    for number in moving:
        network.members[number].progress = Progress.MOVING
    network.acquaint()
    network.run(30)
    network.graph.remove_edges_from([(3, 4), (4, 3)])
    near, far = network.members[3], network.members[4]
    for _ in range(30):  # As if a passer-by carried their mail.
        for member, other in ((near, far), (far, near)):
            for envelope in network.run(1)[3 if member is near else 4][2].get(ENVELOPE, ()):
                other.hear(new_id("passer", 0), network.now, {ENVELOPE: [envelope]})
    for member in members:
        member.progress = Progress.STEADY
    network.run(60, lambda: any(member.calm.converged for member in members))
    assert far.office.id not in near.group.links.working
    assert not any(member.calm.converged for member in members)
    network.graph.add_edges_from([(3, 4), (4, 3)])
    network.reach(lambda member: member.calm.converged)


def test_mail_that_a_past_life_left_with_a_relay_does_not_unseat_the_present_one():
    network = Network(nx.path_graph(3), loss=0, delay=0)
    network.acquaint()
    network.run(30)
    relay, reader = network.members[1].office, network.members[0]
    past = Member(1, 12345, 7)
    past.topic.box(past.office.contact(reader.office.id)).write(b"old")
    past.group.links.link(past.office.contact(reader.office.id)).say(Wish.WANT, insist=True)
    for _ in range(40):
        for envelope in past.round()[2].get(ENVELOPE, ()):
            if envelope.reach is formats.Reach.FLOOD:
                relay.relay.post(envelope)
    network.run(20, lambda: relay.id not in reader.group.links.working)
    assert (past.office.id, b"old") in reader.read
    assert list(reader.group.links.working) == [relay.id]


def test_a_robot_that_hears_slowly_forgets_the_dead_when_its_neighbours_have():
    network = Network(nx.path_graph(4), loss=0, delay=0)
    network.acquaint()
    slow = network.members[0]
    slow.office.pace(30.0)
    del network.members[3]
    network.run(400)
    assert slow.group.patience > 600
    assert slow.group.roster.count == 3
