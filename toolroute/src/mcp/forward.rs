//! Hands the methods that concern no tool to the application's own handler.

/// Implements them in a `ServerHandler` whose field `$inner` is that handler. The names of
/// `rmcp::model` must be in scope.
macro_rules! forward_the_rest {
    ($inner:ident) => {
        forward_the_rest! { @requests $inner
            ping() -> ();
            set_level(SetLevelRequestParams) -> ();
            complete(CompleteRequestParams) -> CompleteResult;
            get_prompt(GetPromptRequestParams) -> GetPromptResponse;
            list_prompts(Option<PaginatedRequestParams>) -> ListPromptsResult;
            list_resources(Option<PaginatedRequestParams>) -> ListResourcesResult;
            list_resource_templates(Option<PaginatedRequestParams>) -> ListResourceTemplatesResult;
            read_resource(ReadResourceRequestParams) -> ReadResourceResponse;
            read_resource_directory(ReadResourceDirectoryRequestParams) -> ReadResourceDirectoryResult;
            subscribe(SubscribeRequestParams) -> ();
            unsubscribe(UnsubscribeRequestParams) -> ();
            update_task(UpdateTaskParams) -> ();
            cancel_task(CancelTaskParams) -> ();
            list_skills(Option<PaginatedRequestParams>) -> ListSkillsResult;
            get_skill(GetSkillRequestParams) -> GetSkillResult;
        }
        forward_the_rest! { @notifications $inner
            on_initialized();
            on_roots_list_changed();
            on_cancelled(CancelledNotificationParam);
            on_progress(ProgressNotificationParam);
            on_custom_notification(CustomNotification);
        }

        fn supported_protocol_versions(&self) -> std::borrow::Cow<'static, [ProtocolVersion]> {
            self.$inner.supported_protocol_versions()
        }

        fn accepted_subscription_filter(
            &self,
            requested: &SubscriptionFilter,
        ) -> Option<SubscriptionFilter> {
            self.$inner.accepted_subscription_filter(requested)
        }

        async fn listen(&self, context: rmcp::service::SubscriptionContext) -> Result<(), ErrorData> {
            self.$inner.listen(context).await
        }

        async fn on_custom_request(
            &self,
            request: CustomRequest,
            context: RequestContext<RoleServer>,
        ) -> Result<CustomResult, ErrorData> {
            // A call that rmcp could not read as one must not find a way round the guard.
            if request.method == "tools/call" {
                return Err(ErrorData::invalid_params("these are not the parameters of a call", None));
            }
            self.$inner.on_custom_request(request, context).await
        }
    };
    (@requests $inner:ident $($method:ident($($params:ty)?) -> $result:ty;)*) => {$(
        forward_the_rest! { @one $inner $method($(params: $params)?) RequestContext, Result<$result, ErrorData> }
    )*};
    (@notifications $inner:ident $($method:ident($($params:ty)?);)*) => {$(
        forward_the_rest! { @one $inner $method($(params: $params)?) NotificationContext, () }
    )*};
    (@one $inner:ident $method:ident($($name:ident: $params:ty)?) $context:ident, $result:ty) => {
        // Older clients still use what the protocol has deprecated.
        #[allow(deprecated)]
        fn $method(
            &self,
            $($name: $params,)?
            context: rmcp::service::$context<RoleServer>,
        ) -> impl Future<Output = $result> + Send + '_ {
            self.$inner.$method($($name,)? context)
        }
    };
}
pub(super) use forward_the_rest;
