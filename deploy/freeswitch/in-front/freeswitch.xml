<?xml version="1.0"?>
<document type="freeswitch/xml">
  <!-- FreeSWITCH (192.0.2.10) stands in front of psap-sip (192.0.2.11), which hands each call back.
       This file is the whole configuration. Replace each CHANGE-ME with a password. -->
  <X-PRE-PROCESS cmd="set" data="domain=192.0.2.10"/>
  <section name="configuration">
    <configuration name="modules.conf"><modules>
      <load module="mod_console"/><load module="mod_event_socket"/><load module="mod_sofia"/>
      <load module="mod_tone_stream"/><load module="mod_commands"/><load module="mod_dptools"/><load module="mod_dialplan_xml"/>
    </modules></configuration>
    <configuration name="console.conf">
      <mappings><map name="all" value="console,debug,info,notice,warning,err,crit,alert"/></mappings>
      <settings><param name="loglevel" value="info"/></settings>
    </configuration>
    <configuration name="switch.conf"><settings>
      <!-- Each leg takes two of these ports. Widen the range to suit your number of calls. -->
      <param name="rtp-start-port" value="33200"/><param name="rtp-end-port" value="33298"/>
    </settings></configuration>
    <configuration name="event_socket.conf"><settings>
      <param name="listen-ip" value="127.0.0.1"/><param name="listen-port" value="33021"/><param name="password" value="CHANGE-ME"/>
    </settings></configuration>
    <configuration name="acl.conf"><network-lists>
      <list name="trunks" default="deny">
        <node type="allow" cidr="192.0.2.1/32"/>  <!-- the carrier; with deploy/kamailio-split, allow the proxy, 192.0.2.5 -->
        <node type="allow" cidr="192.0.2.11/32"/> <!-- psap-sip -->
      </list>
    </network-lists></configuration>
    <configuration name="sofia.conf"><profiles><profile name="internal">
      <domains><domain name="all" alias="true" parse="false"/></domains>
      <settings>
        <param name="sip-ip" value="192.0.2.10"/><param name="rtp-ip" value="192.0.2.10"/><param name="sip-port" value="5060"/>
        <param name="dialplan" value="XML"/><param name="context" value="public"/>
        <param name="apply-inbound-acl" value="trunks"/><param name="auth-calls" value="true"/>
        <param name="inbound-codec-prefs" value="PCMA,PCMU"/><param name="outbound-codec-prefs" value="PCMA,PCMU"/>
        <param name="rtp-timer-name" value="soft"/><param name="inbound-late-negotiation" value="true"/>
      </settings>
    </profile></profiles></configuration>
  </section>
  <section name="directory"><domain name="192.0.2.10">
    <params><param name="dial-string" value="${sofia_contact(*/${dialed_user}@${dialed_domain})}"/></params>
    <variables><variable name="user_context" value="public"/></variables>
    <users>
      <user id="201"><params><param name="password" value="CHANGE-ME"/></params></user>
      <user id="202"><params><param name="password" value="CHANGE-ME"/></params></user>
    </users>
  </domain></section>
  <section name="dialplan"><context name="public">
    <!-- An eCall's URN has no number; FreeSWITCH puts the caller's own in its place. -->
    <extension name="urn">
      <condition field="${sip_req_host}" expression="^service$"/>
      <condition field="destination_number" expression="^(?!112$|queue$|2\d\d$)">
        <action application="transfer" data="112"/>
      </condition>
    </extension>
    <extension name="ecall">
      <condition field="destination_number" expression="^112$">
        <!-- Without this setting, FreeSWITCH passes on a broken MSD and the caller's SDP beside its own. -->
        <action application="set" data="sip_copy_multipart=false"/>
        <action application="set" data="continue_on_fail=true"/>
        <action application="set" data="hangup_after_bridge=false"/>
        <action application="bridge" data="{sip_h_X-eCall-Ref=${uuid},leg_timeout=2,media_timeout=3000,execute_on_answer='sched_hangup +40'}sofia/internal/112@192.0.2.11:5060"/>
        <!-- The headers of psap-sip's BYE are now variables of the caller's leg. -->
        <action application="set" data="effective_caller_id_name=${sip_bye_h_X-eCall-VIN} ${sip_bye_h_X-eCall-Position}"/>
        <action application="set" data="sip_h_X-eCall-Id=${sip_bye_h_X-eCall-Id}"/>
        <action application="transfer" data="queue"/>
      </condition>
    </extension>
    <extension name="queue">
      <condition field="destination_number" expression="^queue$">
        <action application="set" data="hangup_after_bridge=true"/>
        <action application="set" data="transfer_ringback=%(1000,4000,425)"/>
        <action application="export" data="hold_music=tone_stream://%(10000,0,800);loops=-1"/>
        <action application="bridge" data="{originate_retries=100,originate_retry_sleep_ms=1000}user/201,user/202"/>
      </condition>
    </extension>
    <extension name="desks">
      <condition field="destination_number" expression="^(2\d\d)$">
        <action application="set" data="transfer_ringback=%(1000,4000,425)"/>
        <action application="bridge" data="user/$1"/>
      </condition>
    </extension>
  </context></section>
</document>
