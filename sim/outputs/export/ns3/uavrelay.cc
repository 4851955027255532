// Plain Wi-Fi at the placement of a uavrelay plan: 802.11n, ad hoc, one stream, 20 MHz.
//
// In ns-3's own tree, copy this folder to scratch/uavrelay, and then:
//     ./ns3 run "scratch/uavrelay/uavrelay --rts=1 --rate_bps=1e6"
// With an installed ns-3, such as Debian's libns3-dev, in this folder:
//     g++ -std=c++17 uavrelay.cc -o uavrelay -lns3-applications -lns3-internet -lns3-wifi
//         -lns3-propagation -lns3-mobility -lns3-network -lns3-core
//     ./uavrelay --rts=1 --rate_bps=1e6
// The first of those is one command. ns-3.41 and later need -std=c++20 or later.
//
// The network is in the CSV files beside this one. --help lists the options, and --RngRun=N gives
// another seed. It prints a CSV with a row for each pair.

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/propagation-module.h"
#include "ns3/wifi-module.h"

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <iterator>
#include <list>
#include <map>
#include <numeric>
#include <set>
#include <sstream>

using namespace ns3;

struct Settings
{
    std::string folder = std::filesystem::absolute(__FILE__).parent_path();
    // Linux's rate control. Ideal trusts the last frame's SNR, so a lucky fade can stall a link.
    std::string manager = "MinstrelHt";
    std::string traffic = "constant";
    bool rts = false;
    bool fading = true;
    double rate_bps = 0;
    double warmup_s = 2;
    double seconds = 10;
    double on_s = 0.1;
    double off_s = 0.1;
    double fade_s = 0.001;
    double noise_figure_db = 7;
    uint32_t slot_us = 9;
    uint32_t packet_bytes = 1472;
} settings;

// First the radios greet each other. Then the traffic starts, and after a warm-up it is counted.
Time trafficStarts;
Time countStarts;

struct Row
{
    std::vector<std::string> cells;

    double operator[](size_t column) const
    {
        return std::stod(cells.at(column));
    }
};

// The rows of a data file, below its headings.
std::vector<Row>
ReadRows(const std::string& name)
{
    CsvReader reader(settings.folder + "/" + name);
    NS_ABORT_MSG_UNLESS(reader.FetchNextRow(), "Cannot read " << name << ". Give --data=FOLDER.");
    std::vector<Row> rows;
    while (reader.FetchNextRow())
    {
        Row row{std::vector<std::string>(reader.ColumnCount())};
        for (size_t column = 0; column < row.cells.size(); column++)
        {
            reader.GetValue(column, row.cells[column]);
        }
        if (!reader.IsBlankRow())
        {
            rows.push_back(row);
        }
    }
    return rows;
}

// Each row of settings.csv is an option. Those on the command line come later, and so prevail.
void
ReadSettings(int argc, char** argv)
{
    CommandLine options;
    options.AddValue("data", "The folder of the CSV files", settings.folder);
    options.AddValue("rate_bps", "Offer this for each unit of weight", settings.rate_bps);
    options.AddValue("rts", "Send RTS and CTS before all data", settings.rts);
    options.AddValue("manager", "Rate control: MinstrelHt or Ideal", settings.manager);
    options.AddValue("warmup_s", "The time before the count starts", settings.warmup_s);
    options.AddValue("seconds", "The time that is counted", settings.seconds);
    options.AddValue("traffic", "constant, poisson or on-off", settings.traffic);
    options.AddValue("on_s", "on-off: the mean length of a burst", settings.on_s);
    options.AddValue("off_s", "on-off: the mean length of a pause", settings.off_s);
    options.AddValue("packet_bytes", "The payload of a UDP packet", settings.packet_bytes);
    options.AddValue("fading", "Draw fades and shadows", settings.fading);
    options.AddValue("fade_s", "How long a fade lasts", settings.fade_s);
    options.AddValue("noise_figure_db", "Of every receiver", settings.noise_figure_db);
    options.AddValue("slot_us", "9, and the longest link's round trip", settings.slot_us);
    options.Parse(argc, argv);
    std::vector<std::string> arguments{argv[0]};
    for (const Row& row : ReadRows("settings.csv"))
    {
        arguments.push_back("--" + row.cells.at(0) + "=" + row.cells.at(1));
    }
    arguments.insert(arguments.end(), argv + 1, argv + argc);
    options.Parse(arguments);
}

// The plan's loss on each path, with a shadow that lasts the run and a fade that lasts fade_s.
// Both are drawn as standard normal scores, which the two ways of a path share.
class PlannedLoss : public PropagationLossModel
{
  public:
    explicit PlannedLoss(const NodeContainer& radios)
        : m_laws(ReadRows("fading.csv"))
    {
        for (const Row& row : ReadRows("paths.csv")) // sender, receiver, loss, shadowing, law
        {
            auto sender = radios.Get(row[0])->GetObject<MobilityModel>();
            auto receiver = radios.Get(row[1])->GetObject<MobilityModel>();
            Scores fresh{m_normal->GetValue(), 0, -1};
            Scores& scores = m_scores.emplace(std::minmax({row[0], row[1]}), fresh).first->second;
            Path& path = m_paths[{sender, receiver}] = {row[2], row[3], &scores, {}};
            const Row& law = m_laws.at(row[4]);
            for (size_t column = 1; column < law.cells.size(); column++)
            {
                path.fades_db.push_back(law[column]);
            }
        }
    }

  private:
    struct Scores
    {
        double shadow;
        double fade;
        int64_t period; // in which the fade was drawn
    };

    struct Path
    {
        double loss_db;
        double shadowing_db;
        Scores* scores;
        std::vector<double> fades_db; // at scores evenly spaced from -4 to 4
    };

    double DoCalcRxPower(double dbm, Ptr<MobilityModel> from, Ptr<MobilityModel> to) const override
    {
        const Path& path = m_paths.at({from, to});
        if (!settings.fading || Simulator::Now() < trafficStarts)
        {
            return dbm - path.loss_db;
        }
        Scores& scores = *path.scores;
        int64_t period = Simulator::Now().GetSeconds() / settings.fade_s;
        if (period != scores.period)
        {
            scores = {scores.shadow, m_normal->GetValue(), period};
        }
        double place = std::clamp((scores.fade + 4) / 8, 0.0, 0.9999) * (path.fades_db.size() - 1);
        size_t below = place;
        double step_db = path.fades_db[below + 1] - path.fades_db[below];
        double fade_db = path.fades_db[below] + (place - below) * step_db;
        return dbm - path.loss_db - path.shadowing_db * scores.shadow + fade_db;
    }

    int64_t DoAssignStreams(int64_t stream) override
    {
        m_normal->SetStream(stream);
        return 1;
    }

    Ptr<NormalRandomVariable> m_normal = CreateObject<NormalRandomVariable>();
    std::vector<Row> m_laws;
    std::map<std::pair<double, double>, Scores> m_scores;
    std::map<std::pair<Ptr<MobilityModel>, Ptr<MobilityModel>>, Path> m_paths;
};

// The delay of light, and up to 100 ns more. If a frame arrives at the very instant that another
// ends, ns-3 may crash or never end. Without this, fixed distances make that common.
class JitteredDelay : public ConstantSpeedPropagationDelayModel
{
    Time GetDelay(Ptr<MobilityModel> from, Ptr<MobilityModel> to) const override
    {
        Time jitter = PicoSeconds(m_random->GetInteger(0, 100'000));
        return ConstantSpeedPropagationDelayModel::GetDelay(from, to) + jitter;
    }

    Ptr<UniformRandomVariable> m_random = CreateObject<UniformRandomVariable>();
};

// What one pair sent and received after the warm-up.
struct Tally
{
    uint64_t sent = 0;
    std::vector<double> delays_s;
};

// The UDP packets of one pair along one route.
class Flow
{
  public:
    Flow(Ptr<Node> source, Ptr<Node> sink, InetSocketAddress address, double bps, Tally& tally)
        : m_tally(tally),
          m_apart_s(8.0 * settings.packet_bytes / bps),
          m_out(Socket::CreateSocket(source, UdpSocketFactory::GetTypeId())),
          m_in(Socket::CreateSocket(sink, UdpSocketFactory::GetTypeId()))
    {
        m_in->Bind(address);
        m_in->SetRecvCallback(MakeCallback(&Flow::Receive, this));
        m_out->Connect(address);
        m_burst_s = Exponential(settings.on_s);
        Time start = trafficStarts + Seconds(m_random->GetValue(0, m_apart_s));
        Simulator::ScheduleWithContext(source->GetId(), start, &Flow::Send, this);
    }

  private:
    void Send()
    {
        SeqTsHeader stamp;
        auto packet = Create<Packet>(settings.packet_bytes - stamp.GetSerializedSize());
        packet->AddHeader(stamp);
        m_out->Send(packet);
        m_tally.sent += Simulator::Now() >= countStarts;
        Simulator::Schedule(Seconds(Wait()), &Flow::Send, this);
    }

    void Receive(Ptr<Socket> socket)
    {
        SeqTsHeader stamp;
        socket->Recv()->RemoveHeader(stamp);
        if (Simulator::Now() >= countStarts)
        {
            m_tally.delays_s.push_back((Simulator::Now() - stamp.GetTs()).GetSeconds());
        }
    }

    // The seconds until the next packet.
    double Wait()
    {
        if (settings.traffic != "on-off")
        {
            return settings.traffic == "poisson" ? Exponential(m_apart_s) : m_apart_s;
        }
        double wait_s = m_apart_s * settings.on_s / (settings.on_s + settings.off_s);
        for (m_burst_s -= wait_s; m_burst_s < 0; m_burst_s += Exponential(settings.on_s))
        {
            wait_s += Exponential(settings.off_s);
        }
        return wait_s;
    }

    double Exponential(double mean)
    {
        return -mean * std::log(1 - m_random->GetValue());
    }

    Tally& m_tally;
    double m_apart_s;
    double m_burst_s; // what is left of it
    Ptr<Socket> m_out;
    Ptr<Socket> m_in;
    Ptr<UniformRandomVariable> m_random = CreateObject<UniformRandomVariable>();
};

NetDeviceContainer
InstallWifi(const NodeContainer& radios, const std::vector<Row>& rows)
{
    for (const Row& row : rows) // radio, x, y, z, power
    {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition({row[1], row[2], row[3]});
        radios.Get(row[0])->AggregateObject(place);
    }
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(CreateObject<PlannedLoss>(radios));
    channel->SetPropagationDelayModel(CreateObject<JitteredDelay>());

    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    // The losses hold the real carrier, so this sets only the width and the timing.
    phy.Set("ChannelSettings", StringValue("{36, 20, BAND_5GHZ, 0}"));
    phy.Set("RxNoiseFigure", DoubleValue(settings.noise_figure_db));
    // By default ns-3 ignores frames below -82 dBm, which is 12 dB above a usual noise.
    double noise_dbm = -101 + settings.noise_figure_db;
    phy.Set("RxSensitivity", DoubleValue(noise_dbm - 7));
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel",
                                  "MinimumRssi", DoubleValue(noise_dbm),
                                  "Threshold", DoubleValue(2));
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211n);
    wifi.SetRemoteStationManager("ns3::" + settings.manager + "WifiManager",
                                 "RtsCtsThreshold", UintegerValue(settings.rts ? 0 : 65535));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    // The default, 1 ms, is shorter than a back-off with long slots.
    Config::SetDefault("ns3::QosTxop::AddBaResponseTimeout", TimeValue(MilliSeconds(50)));

    NetDeviceContainer devices;
    for (const Row& row : rows)
    {
        phy.Set("TxPowerStart", DoubleValue(row[4]));
        phy.Set("TxPowerEnd", DoubleValue(row[4]));
        devices.Add(wifi.Install(phy, mac, radios.Get(row[0])));
        auto device = DynamicCast<WifiNetDevice>(devices.Get(row[0]));
        device->GetPhy()->SetSlot(MicroSeconds(settings.slot_us));
    }
    return devices;
}

std::vector<uint32_t>
RouteOf(const Row& flow)
{
    std::istringstream radios(flow.cells.at(3));
    return {std::istream_iterator<uint32_t>(radios), {}};
}

// Each link in turn sends a few frames on a quiet channel, and so agrees on block acknowledgements.
// If that exchange loses a frame, ns-3.37 may crash or never end. Returns when the last is done.
Time
ScheduleGreetings(const NetDeviceContainer& devices, const std::vector<Row>& flows)
{
    const Time turn = MilliSeconds(100);
    const uint16_t experimentalEtherType = 0x88b5;
    std::set<std::pair<uint32_t, uint32_t>> links;
    for (const Row& flow : flows)
    {
        std::vector<uint32_t> route = RouteOf(flow);
        for (size_t hop = 0; hop + 1 < route.size(); hop++)
        {
            links.emplace(route[hop], route[hop + 1]);
        }
    }
    Time next = turn;
    for (const auto& link : links)
    {
        Ptr<NetDevice> sender = devices.Get(link.first);
        Address receiver = devices.Get(link.second)->GetAddress();
        Simulator::ScheduleWithContext(link.first, next, [=] {
            for (int frame = 0; frame < 4; frame++)
            {
                sender->Send(Create<Packet>(8), receiver, experimentalEtherType);
            }
        });
        next += turn;
    }
    return next;
}

// Each flow ends at an address of its own, so that flows to one hub may take different routes.
std::list<Flow>
InstallFlows(const NodeContainer& radios, const NetDeviceContainer& devices,
             const std::vector<Row>& rows, std::map<int, Tally>& tallies)
{
    Ipv4StaticRoutingHelper routing;
    InternetStackHelper stack;
    stack.SetRoutingHelper(routing);
    stack.SetIpv6StackInstall(false);
    stack.Install(radios);
    auto interfaces = Ipv4AddressHelper("10.1.0.0", "255.255.0.0").Assign(devices);
    NeighborCacheHelper().PopulateNeighborCache(interfaces); // a lost ARP request silences a route

    std::list<Flow> flows;
    Ipv4AddressHelper ends("10.2.0.0", "255.255.0.0");
    for (const Row& row : rows) // pair, weight, offered, route
    {
        std::vector<uint32_t> route = RouteOf(row);
        Ipv4Address end = ends.NewAddress();
        Ptr<Node> sink = radios.Get(route.back());
        sink->GetObject<Ipv4>()->AddAddress(1, Ipv4InterfaceAddress(end, "255.255.0.0"));
        for (size_t hop = 0; hop + 1 < route.size(); hop++)
        {
            auto table = routing.GetStaticRouting(radios.Get(route[hop])->GetObject<Ipv4>());
            table->AddHostRouteTo(end, interfaces.GetAddress(route[hop + 1]), 1);
        }
        double bps = settings.rate_bps > 0 ? settings.rate_bps * row[1] : row[2];
        flows.emplace_back(radios.Get(route[0]), sink, InetSocketAddress(end, 9), bps,
                           tallies[row[0]]);
    }
    return flows;
}

void
PrintTallies(std::map<int, Tally>& tallies)
{
    std::cout << "pair,offered_bps,delivered_bps,mean_delay_s,p95_delay_s\n";
    double packet_bps = 8.0 * settings.packet_bytes / settings.seconds;
    for (auto& [pair, tally] : tallies)
    {
        std::vector<double>& delays_s = tally.delays_s;
        std::sort(delays_s.begin(), delays_s.end());
        std::cout << pair << "," << tally.sent * packet_bps << "," << delays_s.size() * packet_bps;
        if (delays_s.empty())
        {
            std::cout << ",,\n";
            continue;
        }
        double mean_s = std::accumulate(delays_s.begin(), delays_s.end(), 0.0) / delays_s.size();
        std::cout << "," << mean_s << "," << delays_s[delays_s.size() * 95 / 100] << "\n";
    }
}

int
main(int argc, char** argv)
{
    Time::SetResolution(Time::PS);
    ReadSettings(argc, argv);
    std::vector<Row> radioRows = ReadRows("radios.csv");
    std::vector<Row> flowRows = ReadRows("flows.csv");
    NodeContainer radios(radioRows.size());
    NetDeviceContainer devices = InstallWifi(radios, radioRows);
    trafficStarts = ScheduleGreetings(devices, flowRows);
    countStarts = trafficStarts + Seconds(settings.warmup_s);
    std::map<int, Tally> tallies;
    std::list<Flow> flows = InstallFlows(radios, devices, flowRows, tallies);

    Simulator::Stop(countStarts + Seconds(settings.seconds));
    Simulator::Run();
    PrintTallies(tallies);
    Simulator::Destroy();
}
