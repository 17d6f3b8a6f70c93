// Gazebo's transport as lines of text. As a process of its own, it keeps Gazebo's protobuf and
// libstdc++ apart from those of ROS and OR-Tools. It ends when its input does.
//
//   Input                       Output
//   clock TOPIC PERIOD          TOPIC SEC NSEC, once in each PERIOD of simulated seconds
//   odometry TOPIC              TOPIC SEC NSEC, position, attitude (x y z w), twist, two frames
//   pose TOPIC                  TOPIC, position, attitude
//   twist TOPIC [6 NUMBERS]     Nothing. Without the numbers the topic is only advertised
//   list NAMESPACE              "listed" and the ids of the window's markers there, or "failed"
//   draw MARKERS                "drawn" or "failed". MARKERS is a Marker_V in protobuf's text form

#include <google/protobuf/text_format.h>
#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/clock.pb.h>
#include <gz/msgs/marker_v.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/pose.pb.h>
#include <gz/msgs/twist.pb.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <sstream>

namespace {

namespace msgs = gz::msgs;
using gz::transport::Node;
using Wall = std::chrono::steady_clock;

// A paused world repeats its time, and that is how the nodes tell a pause from a stall.
constexpr auto kRepeatClock = std::chrono::milliseconds(100);
// The window answers between two frames, and without a graphics card one can take seconds.
constexpr unsigned kAnswerMilliseconds = 5000;

// Collects words, and prints them in one piece, since Gazebo calls back on threads of its own.
class Line {
 public:
  explicit Line(const std::string &first) {
    text_.precision(17);
    text_ << first;
  }
  ~Line() { std::puts(text_.str().c_str()); }
  template <typename Word>
  Line &operator<<(const Word &word) {
    text_ << ' ' << word;
    return *this;
  }
  Line &operator<<(const msgs::Time &t) { return *this << t.sec() << t.nsec(); }
  Line &operator<<(const msgs::Vector3d &v) { return *this << v.x() << v.y() << v.z(); }
  Line &operator<<(const msgs::Pose &pose) {
    const auto &q = pose.orientation();
    return *this << pose.position() << q.x() << q.y() << q.z() << q.w();
  }

 private:
  std::ostringstream text_;
};

std::string Frame(const msgs::Header &header, const std::string &key) {
  for (const auto &pair : header.data())
    if (pair.key() == key && pair.value_size()) return pair.value(0);
  return "";
}

template <typename Message>
bool Subscribe(Node &node, const std::string &topic, std::function<void(const Message &)> hear) {
  return node.Subscribe(topic, hear);
}

// Gazebo sends its clock at every step of the physics, which is more than the nodes can use.
bool FollowClock(Node &node, const std::string &topic, double period) {
  return Subscribe<msgs::Clock>(
      node, topic, [=, last = -1L, sent = Wall::now()](const msgs::Clock &clock) mutable {
        const long tick = (clock.sim().sec() + 1e-9 * (clock.sim().nsec() + 1)) / period;
        if (tick == last && Wall::now() - sent < kRepeatClock) return;
        last = tick;
        sent = Wall::now();
        Line(topic) << clock.sim();
      });
}

bool FollowOdometry(Node &node, const std::string &topic) {
  return Subscribe<msgs::Odometry>(node, topic, [=](const msgs::Odometry &heard) {
    Line(topic) << heard.header().stamp() << heard.pose() << heard.twist().linear()
                << heard.twist().angular() << Frame(heard.header(), "frame_id")
                << Frame(heard.header(), "child_frame_id");
  });
}

bool SendTwist(Node &node, const std::string &topic, std::istream &numbers) {
  static std::map<std::string, Node::Publisher> publishers;
  if (!publishers.count(topic)) publishers[topic] = node.Advertise<msgs::Twist>(topic);
  msgs::Twist twist;
  for (auto *part : {twist.mutable_linear(), twist.mutable_angular()}) {
    double x, y, z;
    if (!(numbers >> x >> y >> z)) return publishers[topic].Valid();
    part->set_x(x);
    part->set_y(y);
    part->set_z(z);
  }
  return publishers[topic].Publish(twist);
}

template <typename Request, typename Reply>
bool Call(Node &node, const std::string &service, const Request &request, Reply &reply) {
  std::vector<gz::transport::ServicePublisher> servers;
  bool done = false;
  // A request that nobody serves would be kept for ever.
  return node.ServiceInfo(service, servers) && !servers.empty() &&
         node.Request(service, request, kAnswerMilliseconds, reply, done) && done;
}

bool List(Node &node, const std::string &space) {
  msgs::Marker_V markers;
  Line line(Call(node, "/marker/list", msgs::Empty(), markers) ? "listed" : "failed");
  for (const auto &marker : markers.marker())
    if (marker.ns() == space) line << marker.id();
  return true;
}

bool Draw(Node &node, const std::string &text) {
  msgs::Marker_V markers;
  msgs::Boolean reply;
  if (!google::protobuf::TextFormat::ParseFromString(text, &markers)) return false;
  Line(Call(node, "/marker_array", markers, reply) ? "drawn" : "failed");
  return true;
}

bool Obey(Node &node, const std::string &line) {
  std::istringstream words(line);
  std::string verb, name;
  double period;
  words >> verb;
  if (verb == "draw") return Draw(node, line.substr(verb.size()));
  words >> name;
  if (verb == "twist") return SendTwist(node, name, words);
  if (verb == "list") return List(node, name);
  if (verb == "clock") return words >> period && FollowClock(node, name, period);
  if (verb == "odometry") return FollowOdometry(node, name);
  return verb == "pose" &&
         Subscribe<msgs::Pose>(node, name, [=](const msgs::Pose &pose) { Line(name) << pose; });
}

}  // namespace

int main() {
  std::signal(SIGINT, SIG_IGN);  // Ctrl-C is for the node that owns this process
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  std::cin.tie(nullptr);
  Node node;
  for (std::string line; std::getline(std::cin, line);) {
    if (!Obey(node, line)) {
      std::cerr << "gz_pipe: cannot do: " << line.substr(0, 200) << std::endl;
      std::_Exit(1);
    }
  }
  std::_Exit(0);  // Gazebo's threads may still be calling back
}
